// What the peers use of Bun and workerd, so that `tsc` passes where neither is installed.

declare module "@colyseus/bun-websockets";

interface DurableObjectState {
  storage: { sql: { exec(query: string, ...values: unknown[]): { toArray(): Record<string, any>[] } } };
}

declare const WebSocketPair: new () => Record<0 | 1, WebSocket & { accept(): void }>;
