openapi: 3.1.0
info:
  title: houseroom
  version: "1"
  license: { name: MIT OR Apache-2.0, identifier: MIT OR Apache-2.0 }
  description: |
    Every HTTP route of the players' port and of the operators' port. A game may add routes of its own.
    Times are epoch milliseconds. In a request `null` means absent, and unknown fields are ignored unless a schema forbids them.
    Ignore fields and codes that you do not know, since later releases may add some.
servers:
  - &players { url: "http://127.0.0.1:2567", description: "The players' port, `server.listen`." }
security:
  - player: []
tags:
  - { name: auth, description: Signing in. }
  - { name: rooms, description: "Making, finding and joining rooms." }
  - { name: media, description: "Providers, playback and live streams. They answer 409 unless `media.enabled` is on." }
  - { name: files, description: "Uploads and files. They answer 404 unless `files.enabled` is on." }
  - { name: admin, description: "For operators and back ends, on the operators' port." }
  - { name: servers, description: "What servers call on each other. It is of no use to anyone else." }
  - { name: probes, description: Health and metrics. }
  - { name: pages, description: What is built into the binary. }
  - { name: colyseus, description: What the Colyseus SDKs call. }

x-shared:
  operators: &operators
    - &operator { url: "http://127.0.0.1:9464", description: "The operators' port, `server.admin_listen`." }
  colyseus: &colyseus
    - &dialects
      url: "http://127.0.0.1:2567{dialect}"
      description: "The players' port. Without a prefix it speaks `colyseus.version`."
      variables:
        dialect: { default: "", enum: ["", /0.17, /0.18] }
  admin: &admin
    - admin: []
  room: &room { $ref: "#/components/parameters/RoomId" }
  failure: &failure { $ref: "#/components/responses/Failure" }
  deleted: &deleted { $ref: "#/components/responses/Deleted" }
  socket: &socket { description: The connection is now a WebSocket. }
  id: &id { type: string, format: uuid }
  idOrNull: &idOrNull { type: [string, "null"], format: uuid }
  text: &text { type: string }
  textOrNull: &textOrNull { type: [string, "null"] }
  flag: &flag { type: boolean }
  count: &count { type: integer, minimum: 0 }
  large: &large { type: integer, format: int64, minimum: 0 }
  largeOrNull: &largeOrNull { type: [integer, "null"], format: int64, minimum: 0 }
  digest: &digest { type: string, pattern: "^[0-9a-fA-F]{64}$", description: SHA-256 in hex. }
  options: &options { type: object, description: A map that the kind of room defines. }
  headers: &headers { type: object, additionalProperties: *text }
  subject: &subject { type: string, description: "The user's UUID, or the `sub` of their tokens." }
  issuer: &issuer { type: string, description: "Whose `sub` it is, if there are several issuers." }

paths:
  /v1/auth/guest:
    post:
      operationId: signInGuest
      tags: [auth]
      summary: Make a new user. It is 403 if guest sign-in is off.
      security: []
      requestBody:
        content:
          application/json:
            schema: { type: object, properties: { display_name: { type: string, maxLength: 64 } } }
      responses:
        "200":
          description: The user and their token.
          content:
            application/json:
              schema: { type: object, required: [token, user_id], properties: { token: *text, user_id: *id } }
        default: *failure
  /v1/auth/link:
    post:
      operationId: linkGuest
      tags: [auth]
      summary: Make the caller's account that guest's user. It is 409 if the account owns rooms.
      requestBody:
        required: true
        content:
          application/json:
            schema: { type: object, required: [guest_token], properties: { guest_token: *text } }
      responses:
        "200":
          description: Who the caller is from now on.
          content:
            application/json:
              schema: { type: object, required: [user_id], properties: { user_id: *id } }
        default: *failure

  /v1/catalog:
    get:
      operationId: getCatalog
      tags: [rooms]
      summary: What houses sell. It is 404 on a server without houses.
      security: []
      responses:
        "200": { description: The catalog., content: { application/json: { schema: { type: object } } } }
        default: *failure
  /v1/rooms:
    get:
      operationId: listRooms
      tags: [rooms]
      summary: A page of a kind's listed rooms.
      parameters:
        - { name: kind, in: query, required: true, schema: *text }
        - name: filter
          in: query
          description: Each key is `filter.` and the name of one of the kind's filters, as in `filter.topic=films`.
          style: form
          explode: true
          schema: { type: object, propertyNames: { pattern: "^filter\\." }, additionalProperties: *text }
        - { name: limit, in: query, description: More than 200 counts as 200., schema: { type: integer, minimum: 1, default: 50 } }
        - { name: cursor, in: query, schema: *text }
      responses:
        "200":
          description: The page. The last has no `cursor`.
          content:
            application/json:
              schema:
                type: object
                required: [rooms]
                properties: { rooms: { type: array, items: { $ref: "#/components/schemas/ListedRoom" } }, cursor: *text }
        default: *failure
    post:
      operationId: createRoom
      tags: [rooms]
      summary: Make a room, or find the caller's one room of a kind such as `house`.
      requestBody:
        required: true
        content:
          application/json:
            schema: { type: object, required: [kind], properties: { kind: *text, options: *options, listed: { type: boolean, default: false } } }
      responses:
        "200":
          description: The room.
          content:
            application/json:
              schema: { type: object, required: [room_id, invite_code], properties: { room_id: *id, invite_code: *text } }
        default: *failure
  /v1/rooms/{room_id}:
    parameters: [*room]
    delete:
      operationId: deleteOwnRoom
      tags: [rooms]
      summary: Delete a room of the caller's, unless it is their one room of the kind.
      responses: { "200": *deleted, default: *failure }
  /v1/rooms/{room_id}/invite:
    parameters: [*room]
    post:
      operationId: invite
      tags: [rooms]
      summary: The room's invite code, which never changes.
      responses:
        "200":
          description: The code.
          content:
            application/json:
              schema: { type: object, required: [invite_code], properties: { invite_code: *text } }
        default: *failure
  /v1/invites/{invite_code}:
    get:
      operationId: getInvite
      tags: [rooms]
      summary: The room that a code stands for.
      parameters:
        - { name: invite_code, in: path, required: true, description: "Letter case, spaces and dashes do not matter.", schema: *text }
      responses:
        "200":
          description: The room.
          content:
            application/json:
              schema: { type: object, required: [room_id, kind], properties: { room_id: *id, kind: *text } }
        default: *failure
  /v1/matchmake:
    post:
      operationId: matchmake
      tags: [rooms]
      summary: Hold a place in a listed room whose filters match, or in a new one.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [kind]
              properties:
                kind: *text
                options: *options
                create: { type: boolean, default: true, description: "If false, finding no room is 404." }
                listed: { type: boolean, default: true, description: Whether a new room is listed. }
                party:
                  type: object
                  description: Players who each ask with the same ID are seated once all have.
                  required: [id, size]
                  properties: { id: *text, size: *count }
      responses:
        "200":
          description: The seat, for the `join` message.
          content:
            application/json:
              schema: { type: object, required: [room_id, seat], properties: { room_id: *id, seat: *text } }
        "202":
          description: There is no seat yet, so ask again.
          content:
            application/json:
              schema: { type: object, required: [waiting], properties: { waiting: *flag } }
        default: *failure
  /v1/rooms/{room_id}/ws:
    parameters: [*room]
    get:
      operationId: connect
      tags: [rooms]
      summary: A room's WebSocket. The token goes in its first message.
      security: []
      responses: { "101": *socket, default: *failure }
  /v1/lobby:
    get:
      operationId: connectToLobby
      tags: [rooms]
      summary: A WebSocket with live lists of rooms. The token goes in its first message.
      security: []
      responses: { "101": *socket, default: *failure }

  /v1/providers:
    get:
      operationId: listProviders
      tags: [media]
      summary: The providers that the caller may use.
      responses:
        "200":
          description: Their names, and the types of those that the settings define.
          content:
            application/json:
              schema:
                type: object
                required: [providers]
                properties: { providers: { type: array, items: { type: object, required: [name], properties: { name: *text, type: *text } } } }
        default: *failure
  /v1/providers/{provider}/items:
    get:
      operationId: listItems
      tags: [media]
      summary: What a provider has at a path.
      parameters:
        - { name: provider, in: path, required: true, schema: *text }
        - { name: path, in: query, schema: *text }
        - { name: offset, in: query, schema: *count }
        - { name: limit, in: query, schema: { type: integer, minimum: 1, maximum: 500, default: 100 } }
      responses:
        "200":
          description: A page of a folder, or one video.
          content:
            application/json:
              schema:
                type: object
                required: [title, folder, total, items]
                properties: { title: *text, folder: *flag, total: *count, items: { type: array, items: { $ref: "#/components/schemas/Item" } } }
        default: *failure
  /v1/rooms/{room_id}/playback:
    parameters: [*room]
    get:
      operationId: getPlayback
      tags: [media]
      summary: How to play an entry, for a viewer who is in the room.
      parameters:
        - &entry { name: entry_id, in: query, description: The current entry by default., schema: *text }
      responses:
        "200": { description: The ways to play it., content: { application/json: { schema: { $ref: "#/components/schemas/Playback" } } } }
        default: *failure
  /v1/rooms/{room_id}/live:
    parameters: [*room]
    post:
      operationId: openLive
      tags: [media]
      summary: Queue an entry to publish to, for a controller. It needs `media.rtmp_listen`.
      requestBody:
        required: true
        content: { application/json: { schema: { type: object, required: [title], properties: { title: *text } } } }
      responses:
        "200": &publishing
          description: Where to publish. The key is shown only now.
          content:
            application/json:
              schema:
                type: object
                required: [entry_id, publish_url, server_url, stream_key]
                properties: { entry_id: *text, publish_url: *text, server_url: *text, stream_key: *text }
        default: *failure
    get:
      operationId: getStreamInfo
      tags: [media]
      summary: What is arriving for a live entry, or why nothing plays.
      parameters: [*entry]
      responses:
        "200":
          description: The stream's state.
          content:
            application/json:
              schema:
                type: object
                required: [entry_id, provider, status, viewers]
                properties:
                  entry_id: *text
                  provider: *text
                  status: { enum: [waiting, idle, starting, live, stalled, away] }
                  viewers: *count
                  problem: *text
                  video: { type: object, required: [codec], properties: { codec: *text, width: *largeOrNull, height: *largeOrNull } }
                  audio: { type: object, required: [codec], properties: { codec: *text, sample_rate: *count, channels: *count } }
                  bits_per_second: *large
        default: *failure
  /v1/rooms/{room_id}/live/key:
    parameters: [*room]
    post:
      operationId: renewKey
      tags: [media]
      summary: Replace a live entry's key, by default the current entry's.
      requestBody:
        content: { application/json: { schema: { type: object, properties: { entry_id: *text } } } }
      responses: { "200": *publishing, default: *failure }
  /v1/media/{pass}/{trail}:
    get:
      operationId: getMedia
      tags: [media]
      summary: Media through the proxy. Take the URL whole from a playback or a manifest.
      security: []
      parameters:
        - { name: pass, in: path, required: true, schema: *text }
        - { name: trail, in: path, required: true, description: It may hold slashes., schema: *text }
        - &range { name: Range, in: header, description: "One range, such as `bytes=0-99`.", schema: *text }
        - &ifRange { name: If-Range, in: header, schema: *text }
      responses:
        "200": &whole { description: All of the bytes., content: { "*/*": {} } }
        "206": &part { description: The range., headers: { Content-Range: { schema: *text } }, content: { "*/*": {} } }
        "416": { description: The range is outside the media. }
        default: *failure

  /v1/uploads:
    post:
      operationId: beginUpload
      tags: [files]
      summary: Begin an upload in parts. Over a quota it is 413.
      requestBody:
        required: true
        content:
          application/json:
            schema: { type: object, required: [name, size], properties: { name: *text, size: *large, content_type: *text } }
      responses:
        "200": &upload { description: The upload., content: { application/json: { schema: { $ref: "#/components/schemas/Upload" } } } }
        default: *failure
  /v1/uploads/{upload_id}:
    parameters:
      - &uploadId { name: upload_id, in: path, required: true, schema: *id }
    get:
      operationId: getUpload
      tags: [files]
      summary: Which parts have arrived.
      responses: { "200": *upload, default: *failure }
    delete:
      operationId: abortUpload
      tags: [files]
      summary: Give an upload up.
      responses: { "200": *deleted, default: *failure }
  /v1/uploads/{upload_id}/parts/{part}:
    parameters:
      - *uploadId
      - { name: part, in: path, required: true, schema: { type: integer, minimum: 1 } }
    post:
      operationId: getPartTarget
      tags: [files]
      summary: Where to PUT a part.
      requestBody:
        required: true
        content:
          application/json:
            schema: { type: object, required: [sha256], properties: { sha256: *digest, through_server: { type: boolean, default: false } } }
      responses:
        "200":
          description: A URL that starts with `/` is this server's, and any other is S3's.
          content:
            application/json:
              schema: { type: object, required: [url, headers], properties: { url: *text, headers: *headers } }
        default: *failure
    put:
      operationId: putPart
      tags: [files]
      summary: Send a part's bytes. A wrong digest or length changes nothing.
      parameters:
        - { name: x-houseroom-sha256, in: header, required: true, schema: *digest }
      requestBody: { required: true, content: { application/octet-stream: {} } }
      responses:
        "200":
          description: It is stored.
          content:
            application/json:
              schema: { type: object, required: [part], properties: { part: *count } }
        default: *failure
  /v1/uploads/{upload_id}/complete:
    parameters: [*uploadId]
    post:
      operationId: completeUpload
      tags: [files]
      summary: Make a file of the parts. A repeat gets the same answer.
      requestBody:
        content:
          application/json:
            schema: { type: object, properties: { manifest_sha256: *digest } }
      responses:
        "200": &file { description: The file., content: { application/json: { schema: { $ref: "#/components/schemas/FileInfo" } } } }
        default: *failure
  /v1/files:
    get:
      operationId: listFiles
      tags: [files]
      summary: Up to 200 of the caller's files and uploads.
      parameters:
        - { name: cursor, in: query, schema: *id }
      responses:
        "200":
          description: The page. On the last, `cursor` is null.
          content:
            application/json:
              schema:
                type: object
                required: [files, cursor]
                properties: { files: { type: array, items: { $ref: "#/components/schemas/FileInfo" } }, cursor: *idOrNull }
        default: *failure
    post:
      operationId: putFile
      tags: [files]
      summary: Upload a file of at most `files.part_bytes` at once. It needs a `Content-Length`.
      parameters:
        - { name: name, in: query, required: true, schema: *text }
        - { name: sha256, in: query, required: true, schema: *digest }
      requestBody: { required: true, content: { "*/*": {} } }
      responses: { "200": *file, default: *failure }
  /v1/files/{file_id}:
    parameters:
      - &fileId { name: file_id, in: path, required: true, schema: *id }
    get:
      operationId: readFile
      tags: [files]
      summary: The bytes, for the owner or for anyone who is in a room that they are shared with.
      parameters: &conditions
        - *range
        - *ifRange
        - { name: If-None-Match, in: header, schema: *text }
      responses: &download
        "200": *whole
        "206": *part
        "304": { description: The `ETag` matches. }
        default: *failure
    delete:
      operationId: deleteOwnFile
      tags: [files]
      summary: Delete a file of the caller's.
      responses: { "200": *deleted, default: *failure }
  /v1/files/{file_id}/info:
    parameters: [*fileId]
    get:
      operationId: getFileInfo
      tags: [files]
      summary: A file's description, for whoever may read it.
      responses: { "200": *file, default: *failure }
  /v1/files/{file_id}/rooms/{room_id}:
    parameters: [*fileId, *room]
    put:
      operationId: shareFile
      tags: [files]
      summary: Let whoever is in that room read the file.
      responses: &sharing
        "200":
          description: Whether it is shared now.
          content:
            application/json:
              schema: { type: object, required: [shared], properties: { shared: *flag } }
        default: *failure
    delete:
      operationId: unshareFile
      tags: [files]
      summary: End that.
      responses: *sharing

  /admin/v1/grants:
    servers: *operators
    post:
      operationId: grant
      tags: [admin]
      security: *admin
      summary: Credit a purchase exactly once. After 429, 503 or no answer, send the same body again.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [grant_id, user_id]
              additionalProperties: false
              properties:
                grant_id: { type: string, description: "1 to 256 bytes, unique across all users." }
                user_id: *subject
                issuer: *issuer
                kind: { type: string, default: house }
                coins: *large
                gems: *large
                items: { type: object, additionalProperties: *large }
      responses:
        "200":
          description: It is committed. `applied` is false if an earlier call did that.
          content:
            application/json:
              schema: { type: object, required: [applied], properties: { applied: *flag } }
        default: *failure
  /admin/v1/rooms:
    servers: *operators
    get:
      operationId: listLoadedRooms
      tags: [admin]
      security: *admin
      summary: The rooms loaded on this server. Failing ones come first, then the fullest.
      parameters:
        - { name: search, in: query, description: "A kind, or the start of a room's or an owner's ID.", schema: *text }
        - { name: offset, in: query, schema: *count }
        - { name: limit, in: query, schema: *count }
      responses:
        "200":
          description: The page.
          content:
            application/json:
              schema:
                type: object
                required: [node_id, server_time_ms, total, rooms]
                properties: { node_id: *text, server_time_ms: *large, total: *count, rooms: { type: array, items: { $ref: "#/components/schemas/RoomStatus" } } }
        default: *failure
  /admin/v1/stored-rooms:
    servers: *operators
    get:
      operationId: listStoredRooms
      tags: [admin]
      security: *admin
      summary: The rooms of all servers, by ID.
      parameters:
        - { name: owner, in: query, schema: *subject }
        - &issuerQuery { name: issuer, in: query, schema: *issuer }
        - { name: loaded, in: query, schema: *flag }
        - { name: cursor, in: query, schema: *id }
        - { name: limit, in: query, schema: { type: integer, minimum: 1, maximum: 1000, default: 100 } }
      responses:
        "200":
          description: The page. On the last, `cursor` is null.
          content:
            application/json:
              schema:
                type: object
                required: [rooms, cursor]
                properties: { rooms: { type: array, items: { $ref: "#/components/schemas/StoredRoom" } }, cursor: *idOrNull }
        default: *failure
  /admin/v1/rooms/{room_id}:
    servers: *operators
    parameters: [*room]
    get:
      operationId: inspectRoom
      tags: [admin]
      security: *admin
      summary: A loaded room's status and all of its state.
      responses:
        "200": { description: The room., content: { application/json: { schema: { $ref: "#/components/schemas/Inspection" } } } }
        default: *failure
    delete:
      operationId: deleteRoom
      tags: [admin]
      security: *admin
      summary: Delete any room, loaded or not.
      responses: { "200": *deleted, default: *failure }
  /admin/v1/rooms/{room_id}/follow:
    servers: *operators
    parameters: [*room]
    post:
      operationId: followRoom
      tags: [admin]
      security: *admin
      summary: Stream a room's snapshot and patches, without taking a place in it.
      requestBody:
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              properties:
                user_id: { type: string, format: uuid, description: "Shows only what this user sees, while they are in the room." }
      responses:
        "200":
          description: A message on each line, which the schema describes. The first is a `snapshot`, and the last an `error`.
          content: { application/x-ndjson: { schema: { $ref: "#/components/schemas/RoomUpdate" } } }
        default: *failure
  /admin/v1/rooms/{room_id}/ask:
    servers: *operators
    parameters: [*room]
    post:
      operationId: ask
      tags: [admin]
      security: *admin
      summary: Ask a room one of its kind's questions.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [question, req_id]
              properties:
                question: *text
                args: {}
                req_id: { type: string, description: "If the question changed the room, a repeat with this ID only gets the same answer." }
      responses:
        "200": { description: The room's answer., content: { application/json: { schema: {} } } }
        default: *failure
  /admin/v1/rooms/{room_id}/kick:
    servers: *operators
    parameters: [*room]
    post:
      operationId: kick
      tags: [admin]
      security: *admin
      summary: Send a user away. It is no ban.
      requestBody:
        required: true
        content:
          application/json:
            schema: { type: object, required: [user_id], properties: { user_id: *subject, issuer: *issuer } }
      responses:
        "200":
          description: Whether they were there.
          content:
            application/json:
              schema: { type: object, required: [kicked], properties: { kicked: *flag } }
        default: *failure
  /admin/v1/rooms/{room_id}/presence:
    servers: *operators
    parameters: [*room]
    post:
      operationId: getPresence
      tags: [admin]
      security: *admin
      summary: Whether a user is in the room now.
      requestBody:
        required: true
        content:
          application/json:
            schema: { type: object, required: [user_id], properties: { user_id: *id } }
      responses:
        "200": { description: Whether they are., content: { application/json: { schema: *flag } } }
        default: *failure
  /admin/v1/rooms/{room_id}/save:
    servers: *operators
    parameters: [*room]
    post:
      operationId: saveRoom
      tags: [admin]
      security: *admin
      summary: Start a checkpoint if anything is unsaved. The answer does not wait for it.
      responses: &status
        "200": { description: The room's status., content: { application/json: { schema: { $ref: "#/components/schemas/RoomStatus" } } } }
        default: *failure
  /admin/v1/rooms/{room_id}/unload:
    servers: *operators
    parameters: [*room]
    post:
      operationId: unloadRoom
      tags: [admin]
      security: *admin
      summary: Save a room and drop it from memory, which ends a temporary one.
      responses: *status
  /admin/v1/rooms/{room_id}/deliver:
    servers: *operators
    parameters: [*room]
    post:
      operationId: deliver
      tags: [admin]
      security: *admin
      summary: Have a room look for its messages now.
      responses: { "204": { description: It has been told. }, default: *failure }
  /admin/v1/rooms/{room_id}/journal:
    servers: *operators
    parameters: [*room]
    get:
      operationId: getJournal
      tags: [admin]
      security: *admin
      summary: A room's journal, newest first. A page runs past `limit` to the end of its last revision.
      parameters:
        - { name: before_revision, in: query, schema: *large }
        - { name: limit, in: query, schema: { type: integer, minimum: 0, maximum: 1000, default: 100 } }
      responses:
        "200":
          description: The page, which is empty for an unknown room.
          content:
            application/json:
              schema: { type: object, required: [lines], properties: { lines: { type: array, items: { $ref: "#/components/schemas/JournalLine" } } } }
        default: *failure
  /admin/v1/users/{user_id}:
    servers: *operators
    parameters:
      - { name: user_id, in: path, required: true, schema: *subject }
      - *issuerQuery
    get:
      operationId: exportUser
      tags: [admin]
      security: *admin
      summary: All that is stored of a user.
      responses:
        "200": { description: The export., content: { application/json: { schema: { $ref: "#/components/schemas/Export" } } } }
        default: *failure
    delete:
      operationId: eraseUser
      tags: [admin]
      security: *admin
      summary: Erase that. After a failure, send it again.
      responses:
        "200":
          description: It is erased.
          content:
            application/json:
              schema: { type: object, required: [user_id, rooms_deleted], properties: { user_id: *id, rooms_deleted: *count } }
        default: *failure
  /admin/v1/outbox:
    servers: *operators
    get:
      operationId: getOutbox
      tags: [admin]
      security: *admin
      summary: The messages between rooms that wait, on all servers.
      responses:
        "200":
          description: How many there are, up to 100,000, and the oldest 50.
          content:
            application/json:
              schema:
                type: object
                required: [server_time_ms, total, messages]
                properties: { server_time_ms: *large, total: *count, messages: { type: array, items: { $ref: "#/components/schemas/WaitingMessage" } } }
        default: *failure
  /admin/v1/nodes:
    servers: *operators
    get:
      operationId: listNodes
      tags: [admin]
      security: *admin
      summary: The servers on this database. There are none on the embedded store.
      responses:
        "200":
          description: The servers.
          content:
            application/json:
              schema: { type: object, required: [nodes], properties: { nodes: { type: array, items: { $ref: "#/components/schemas/Node" } } } }
        default: *failure
  /admin/v1/files/{file_id}:
    servers: *operators
    parameters: [*fileId]
    get:
      operationId: readAnyFile
      tags: [admin]
      security: *admin
      summary: The bytes of anyone's file.
      parameters: *conditions
      responses: *download
    delete:
      operationId: deleteFile
      tags: [admin]
      security: *admin
      summary: Delete anyone's file or upload.
      responses: { "200": *deleted, default: *failure }

  /admin/v1/rooms/{room_id}/live/{entry_id}/{part}:
    servers: *operators
    parameters:
      - *room
      - { name: entry_id, in: path, required: true, schema: *text }
      - { name: part, in: path, required: true, description: "The FLV stream, the playlist or a segment.", schema: *text }
    get:
      operationId: getLivePart
      tags: [servers]
      security: *admin
      summary: A live stream that this server takes in, for the viewers of another.
      responses: { "200": *whole, default: *failure }
  /admin/v1/rooms/{room_id}/seats:
    servers: *operators
    parameters: [*room]
    post:
      operationId: holdSeats
      tags: [servers]
      security: *admin
      summary: Hold seats for players whom another server is matching.
      requestBody:
        required: true
        content:
          application/json:
            schema: { type: object, required: [party], properties: { party: { type: array, items: { type: object } } } }
      responses:
        "200":
          description: A seat for each.
          content:
            application/json:
              schema: { type: object, required: [seats, open_places], properties: { seats: { type: array, items: *text }, open_places: *count } }
        default: *failure
  /admin/v1/rooms/{room_id}/remove:
    servers: *operators
    parameters: [*room]
    post:
      operationId: removeHeldRoom
      tags: [servers]
      security: *admin
      summary: Delete a room that this server holds.
      requestBody:
        required: true
        content:
          application/json:
            schema: { type: object, required: [by], properties: { by: *text } }
      responses: { "200": *deleted, default: *failure }
  /admin/v1/links/refresh:
    servers: *operators
    post:
      operationId: refreshLinks
      tags: [servers]
      security: *admin
      summary: Read the newest links from accounts to guests.
      responses: { "204": { description: They are read. }, default: *failure }

  /healthz:
    servers: *operators
    get:
      operationId: checkAlive
      tags: [probes]
      security: []
      summary: Whether the server is alive, or needs a restart.
      responses: &probe
        "200": { description: It is., content: { text/plain: { schema: *text } } }
        "503": { description: Why it is not., content: { text/plain: { schema: *text } } }
  /readyz:
    servers: *operators
    get:
      operationId: checkReady
      tags: [probes]
      security: []
      summary: Whether the server is ready for traffic.
      responses: *probe
  /metrics:
    servers: *operators
    get:
      operationId: getMetrics
      tags: [probes]
      security: []
      summary: This server's metrics.
      responses:
        "200": { description: Prometheus text., content: { text/plain: { schema: *text } } }

  /:
    servers: [*dialects, *operator]
    get:
      operationId: getFrontPage
      tags: [pages]
      security: []
      summary: The demo, or on the operators' port the console.
      description: On the players' port it is also the WebSocket by which a Colyseus SDK measures latency, and under a prefix only that.
      responses:
        "101": *socket
        "200": { description: The page., content: { text/html: {}, text/plain: {} } }
        default: *failure
  /web/{path}:
    servers: [*players, *operator]
    get:
      operationId: getWebFile
      tags: [pages]
      security: []
      summary: A file of the demo, the console or the client library.
      parameters:
        - { name: path, in: path, required: true, description: It may hold slashes., schema: *text, example: client/index.js }
      responses: { "200": *whole, "206": *part, "416": { description: The range is outside the file. }, default: *failure }
  /web/players/{name}:
    get:
      operationId: getPlayerLibrary
      tags: [pages]
      security: []
      summary: A video player that the watch page loads. It is always sent compressed.
      parameters:
        - { name: name, in: path, required: true, schema: *text, example: hls.js }
      responses: { "200": { description: The script., content: { text/javascript: {} } }, default: *failure }
  /web/players/licences.txt:
    get:
      operationId: getPlayerLicences
      tags: [pages]
      security: []
      summary: The licences of those players.
      responses: { "200": { description: The text., content: { text/plain: {} } } }
  /v1/openapi.yaml:
    get:
      operationId: getOpenApi
      tags: [pages]
      security: []
      summary: This description.
      responses:
        "200": { description: The description., content: { application/yaml: {} } }

  /matchmake/{method}/{target}:
    servers: *colyseus
    post:
      operationId: colyseusMatchmake
      tags: [colyseus]
      summary: Reserve a seat.
      parameters:
        - { name: method, in: path, required: true, schema: { type: string, enum: [joinOrCreate, create, join, joinById, reconnect] } }
        - { name: target, in: path, required: true, description: "A kind or `lobby`; for `joinById` and `reconnect`, a room's ID.", schema: *text }
      requestBody: { content: { application/json: { schema: *options } } }
      responses:
        "200":
          description: The reservation.
          content:
            application/json:
              schema:
                type: object
                required: [name, sessionId, roomId, processId]
                properties: { name: *text, sessionId: *text, roomId: *text, processId: *text }
        default: &colyseusFailure { $ref: "#/components/responses/ColyseusFailure" }
  /colyseus/{room_id}:
    servers: *colyseus
    parameters: [*room]
    get:
      operationId: colyseusConnect
      tags: [colyseus]
      security: []
      summary: The WebSocket of a reserved seat.
      parameters:
        - &session { name: sessionId, in: query, required: true, schema: *text }
        - { name: reconnectionToken, in: query, schema: *text }
      responses: { "101": *socket, default: *failure }
  /colyseus/lobby:
    servers: *colyseus
    get:
      operationId: colyseusConnectToLobby
      tags: [colyseus]
      security: []
      summary: The WebSocket of a seat in the lobby.
      parameters: [*session]
      responses: { "101": *socket, default: *failure }
  /auth/anonymous:
    servers: *colyseus
    post:
      operationId: colyseusSignIn
      tags: [colyseus]
      security: []
      summary: Make a new user.
      requestBody:
        content:
          application/json:
            schema: { type: object, properties: { options: { type: object, properties: { display_name: *text } } } }
      responses:
        "200":
          description: The user and their token.
          content:
            application/json:
              schema: { type: object, required: [user, token], properties: { user: { $ref: "#/components/schemas/ColyseusUser" }, token: *text } }
        default: *colyseusFailure
  /auth/userdata:
    servers: *colyseus
    get:
      operationId: colyseusGetUser
      tags: [colyseus]
      summary: Whose token this is.
      responses:
        "200":
          description: The user.
          content:
            application/json:
              schema: { type: object, required: [user], properties: { user: { $ref: "#/components/schemas/ColyseusUser" } } }
        default: *colyseusFailure

components:
  securitySchemes:
    player: { type: http, scheme: bearer, bearerFormat: JWT, description: "A guest's token, or one from your identity provider." }
    admin: { type: http, scheme: bearer, description: "What `houseroom token --admin` prints." }
  parameters:
    RoomId: { name: room_id, in: path, required: true, schema: *id }
  responses:
    Failure:
      description: A refusal or a failure. After 429 and 503 it is worth trying again.
      content: { application/json: { schema: { $ref: "#/components/schemas/Failure" } } }
    ColyseusFailure:
      description: A refusal in Colyseus's form, unless the request could not be read at all.
      content:
        application/json:
          schema:
            oneOf:
              - { type: object, required: [code, error], properties: { code: *count, error: *text } }
              - { $ref: "#/components/schemas/Failure" }
    Deleted:
      description: It is deleted.
      content: { application/json: { schema: { type: object, required: [deleted], properties: { deleted: *flag } } } }
  schemas:
    Code:
      type: string
      pattern: ^ERR_[A-Z_]+$
      examples:
        - ERR_BAD_REQUEST
        - ERR_UNAUTHENTICATED
        - ERR_PERMISSION_DENIED
        - ERR_PRECONDITION_FAILED
        - ERR_RATE_LIMITED
        - ERR_ROOM_NOT_FOUND
    Failure:
      type: object
      required: [code, message]
      properties: { code: { $ref: "#/components/schemas/Code" }, message: *text }
    ListedRoom:
      type: object
      required: [room_id, kind, players, capacity, locked, listing]
      properties:
        room_id: *id
        kind: *text
        players: *count
        capacity: *count
        locked: *flag
        listing: { description: What the kind shows of the room. }
    Item:
      type: object
      required: [path, title, folder]
      properties: { path: *text, title: *text, folder: *flag, duration_ms: *large }
    Playback:
      type: object
      description: A URL that starts with `/` is this server's, and needs no token.
      required: [entry_id, version, default_mode, mode_order, modes, subtitles, live, expires_at_ms]
      properties:
        entry_id: *text
        version: *text
        default_mode: *text
        mode_order: { type: array, items: *text }
        modes:
          type: object
          additionalProperties:
            type: object
            required: [url, format]
            properties: { url: *text, format: { type: string, enum: [file, hls, dash, flv] }, headers: *headers }
        subtitles:
          type: array
          items: { type: object, required: [label, url], properties: { label: *text, language: *text, url: *text } }
        thumbnail_url: *text
        danmaku_url: *text
        duration_ms: *large
        live: *flag
        expires_at_ms: *large
    Upload:
      type: object
      required: [upload_id, size, part_size_bytes, parts_done, parts_sha256, complete]
      properties:
        upload_id: *id
        size: *large
        part_size_bytes: *large
        parts_done: { type: array, items: *count }
        parts_sha256: { type: array, items: *digest }
        complete: *flag
    FileInfo:
      type: object
      required: [file_id, owner_user_id, name, size, content_type, created_at_ms, part_size_bytes, manifest_sha256]
      properties:
        file_id: *id
        owner_user_id: *id
        name: *text
        size: *large
        content_type: *text
        created_at_ms: *large
        part_size_bytes: *large
        manifest_sha256: { type: [string, "null"], description: "The SHA-256 of the parts' digests, or null for an upload that is not complete." }
        room_ids: { type: array, items: *id, description: "Only from `/info`, and only for the owner." }
    RoomStatus:
      type: object
      required:
        [room_id, kind, owner_user_id, epoch, players, places_taken, capacity, locked, listed, revision,
         last_persisted_revision, dirty_persist_failed, oldest_unpersisted_revision, unsaved_since_ms]
      properties:
        room_id: *id
        kind: *text
        owner_user_id: *id
        epoch: *large
        players: { type: integer, description: Open connections. }
        places_taken: *count
        capacity: *count
        locked: *flag
        listed: *flag
        revision: *large
        last_persisted_revision: *large
        dirty_persist_failed: { type: boolean, description: The latest checkpoint failed. }
        oldest_unpersisted_revision: *largeOrNull
        unsaved_since_ms: *largeOrNull
    Inspection:
      allOf:
        - { $ref: "#/components/schemas/RoomStatus" }
        - type: object
          required: [state, recent_rejections]
          properties:
            state: { type: object, description: With its private parts. }
            recent_rejections:
              type: array
              items:
                type: object
                required: [at_ms, actor_user_id, action, reason_code, message, room_revision]
                properties:
                  at_ms: *large
                  actor_user_id: *id
                  action: *text
                  reason_code: { $ref: "#/components/schemas/Code" }
                  message: *text
                  room_revision: *large
    RoomUpdate:
      oneOf:
        - type: object
          required: [t, epoch, revision, server_time_ms, state]
          properties: { t: { const: snapshot }, epoch: *large, revision: *large, server_time_ms: *large, state: { type: object } }
        - type: object
          required: [t, from, to, changes]
          properties: { t: { const: patch }, from: *large, to: *large, changes: { type: object } }
        - type: object
          required: [t, name, data]
          properties: { t: { const: event }, name: *text, data: {} }
        - type: object
          required: [t, server_time_ms, revision, last_persisted_revision]
          properties: { t: { const: heartbeat }, server_time_ms: *large, revision: *large, last_persisted_revision: *large }
        - type: object
          required: [t, code, message, retry]
          properties: { t: { const: error }, code: { $ref: "#/components/schemas/Code" }, message: *text, retry: *flag }
    StoredRoom:
      type: object
      required: [room_id, kind, owner_user_id, created_at_ms, last_persisted_revision, node_id]
      properties:
        room_id: *id
        kind: *text
        owner_user_id: *id
        created_at_ms: *large
        last_persisted_revision: *large
        node_id: { type: [string, "null"], description: Null unless the room is loaded. }
    JournalLine:
      type: object
      required: [revision, line, at_ms, user_id, reason, asset, delta, balance]
      properties:
        revision: *large
        line: *count
        at_ms: *large
        user_id: *idOrNull
        reason: *text
        asset: *text
        delta: { type: integer, format: int64 }
        balance: *large
    Export:
      type: object
      required: [user_id, linked_account_id, rooms, journal, receipts, grants, messages, files]
      properties:
        user_id: *id
        linked_account_id: *idOrNull
        rooms: &rows { type: array, items: { type: object } }
        journal: *rows
        receipts: *rows
        grants: *rows
        messages: *rows
        files: *rows
    WaitingMessage:
      type: object
      required: [at_ms, name, sender_id, sender_kind, room_id, to_kind, to_name, refusal]
      properties:
        at_ms: *large
        name: *text
        sender_id: *id
        sender_kind: *text
        room_id: *idOrNull
        to_kind: *textOrNull
        to_name: *textOrNull
        refusal: { type: [string, "null"], description: Why it is on its way back. }
    Node:
      type: object
      required: [node_id, address, live, renewed_ms_ago]
      properties: { node_id: *text, address: *text, live: *flag, renewed_ms_ago: { type: integer, format: int64 } }
    ColyseusUser:
      type: object
      required: [id, user_id, display_name]
      properties: { id: *id, user_id: *id, display_name: *text }
