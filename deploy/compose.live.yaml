# Turns media on, and takes live streams on port 1935. docs/live.md says how to limit who may publish.
#
#   docker compose -f compose.yaml -f compose.live.yaml up -d --build

x-live: &live
  environment:
    HOUSEROOM_MEDIA__ENABLED: 'true'
    HOUSEROOM_MEDIA__RTMP_LISTEN: ':1935'

services:
  server-1: *live
  server-2: *live
  server-3: *live

  haproxy:
    environment:
      RTMP_BIND: ":1935"
      RTMP_1: server-1:1935
      RTMP_2: server-2:1935
      RTMP_3: server-3:1935
    ports: ["1935:1935"]
