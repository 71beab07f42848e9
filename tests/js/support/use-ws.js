// Node 22's own WebSocket fires no `close` when a connection is refused, which ends the SDK's
// retries while a server restarts. Without it the SDK uses `ws`. Import this before the SDK.
delete globalThis.WebSocket;
