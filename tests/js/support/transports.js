// The same calls over HTTP and over gRPC, with their outcomes in one form: `{status, code, message, body}`.
import assert from "node:assert/strict";
import { callDescribed } from "./openapi.js";

/** Each gRPC method, and the ID of its operation in the OpenAPI description. */
export const TWINS = {
  "Admin/Ask": "ask",
  "Admin/DeleteFile": "deleteFile",
  "Admin/DeleteRoom": "deleteRoom",
  "Admin/Deliver": "deliver",
  "Admin/EraseUser": "eraseUser",
  "Admin/ExportUser": "exportUser",
  "Admin/FollowRoom": "followRoom",
  "Admin/GetJournal": "getJournal",
  "Admin/GetOutbox": "getOutbox",
  "Admin/GetPresence": "getPresence",
  "Admin/Grant": "grant",
  "Admin/InspectRoom": "inspectRoom",
  "Admin/Kick": "kick",
  "Admin/ListNodes": "listNodes",
  "Admin/ListRooms": "listLoadedRooms",
  "Admin/ListStoredRooms": "listStoredRooms",
  "Admin/ReadFile": "readAnyFile",
  "Admin/SaveRoom": "saveRoom",
  "Admin/UnloadRoom": "unloadRoom",
  "Auth/Link": "linkGuest",
  "Auth/SignInGuest": "signInGuest",
  "Files/AbortUpload": "abortUpload",
  "Files/BeginUpload": "beginUpload",
  "Files/CompleteUpload": "completeUpload",
  "Files/Delete": "deleteOwnFile",
  "Files/GetInfo": "getFileInfo",
  "Files/GetPartTarget": "getPartTarget",
  "Files/GetUpload": "getUpload",
  "Files/List": "listFiles",
  "Files/PutFile": "putFile",
  "Files/PutPart": "putPart",
  "Files/Read": "readFile",
  "Files/Share": "shareFile",
  "Files/Unshare": "unshareFile",
  "Media/GetPlayback": "getPlayback",
  "Media/GetStreamInfo": "getStreamInfo",
  "Media/ListItems": "listItems",
  "Media/ListProviders": "listProviders",
  "Media/OpenLive": "openLive",
  "Media/RenewKey": "renewKey",
  "Rooms/Create": "createRoom",
  "Rooms/Delete": "deleteOwnRoom",
  "Rooms/GetCatalog": "getCatalog",
  "Rooms/GetInvite": "getInvite",
  "Rooms/Invite": "invite",
  "Rooms/List": "listRooms",
  "Rooms/Matchmake": "matchmake",
};

/** The gRPC status that goes with each of HTTP's. */
export const GRPC_STATUS = {
  400: "INVALID_ARGUMENT",
  401: "UNAUTHENTICATED",
  403: "PERMISSION_DENIED",
  404: "NOT_FOUND",
  409: "FAILED_PRECONDITION",
  413: "RESOURCE_EXHAUSTED",
  416: "INVALID_ARGUMENT",
  429: "RESOURCE_EXHAUSTED",
  502: "UNAVAILABLE",
  503: "UNAVAILABLE",
};

/** Where HTTP has a field in a header, or an answer without a map around it. */
const HTTP_REQUESTS = {
  "Files/PutPart": ({ sha256, ...rest }) => [{ ...rest, "x-houseroom-sha256": sha256 }],
  "Files/PutFile": ({ name, sha256, data, content_type }) => [{ name, sha256, data }, { "content-type": content_type }],
  "Files/Read": ranged,
  "Admin/ReadFile": ranged,
};
const HTTP_ANSWERS = {
  "Admin/Ask": (answer) => ({ answer }),
  "Admin/Deliver": () => ({}),
  "Admin/FollowRoom": ({ t, ...update }) => ({ [t]: update }),
  "Admin/GetPresence": (present) => ({ present }),
  "Rooms/GetCatalog": (catalog) => ({ catalog }),
};

function ranged({ file_id, offset, length }) {
  return [{ file_id, ...(offset && { Range: `bytes=${offset}-${length ? offset + length - 1 : ""}` }) }];
}

export async function overHttp(server, method, token, request, headers) {
  const [fields, more] = HTTP_REQUESTS[method]?.(request) ?? [request];
  const { status, body } = await callDescribed(server, TWINS[method], token, fields, { ...headers, ...more });
  if (status >= 300) return { status, ...body };
  return { status: "OK", body: HTTP_ANSWERS[method]?.(body) ?? body };
}

export const joined = (messages) => Buffer.concat(messages.map(({ data }) => Buffer.from(data, "base64")));

/** The messages of an upload. */
export function inChunks({ data, ...fields }, chunkBytes = 100_000) {
  const chunks = Array.from({ length: Math.ceil(data.length / chunkBytes) }, (_, at) => data.subarray(at * chunkBytes, (at + 1) * chunkBytes));
  return chunks.map((chunk, at) => ({ ...(at === 0 && fields), data: chunk.toString("base64") }));
}

export async function overGrpc(client, server, method, token, request, metadata) {
  const call = client.open(server, method, token, request.data ? inChunks(request) : request, { metadata });
  if (method === "Admin/FollowRoom") {
    // A refusal comes instead of any update, and is read below.
    const first = await call.until((update) => update).catch(() => undefined);
    call.cancel();
    if (first) return { status: "OK", body: first };
  }
  const { status, code, details, messages, body } = await call.ended;
  if (status !== "OK") {
    assert.ok(details?.startsWith(`${code}: `), `${method}: ${status} ${details}`);
    return { status, code, message: details.slice(code.length + 2) };
  }
  if (method === "Admin/ExportUser") return { status, body: JSON.parse(joined(messages)) };
  return { status, body: "data" in body ? joined(messages) : body };
}
