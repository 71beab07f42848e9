# Makes the players' port speak TLS only. site.pem holds the certificate chain and its key, and
# must be readable by the HAProxy image's user, 99.
#
#   docker compose -f compose.yaml -f compose.tls.yaml up -d --build

services:
  haproxy:
    environment:
      TLS: ssl crt /run/secrets/site.pem
    secrets: [site.pem]

secrets:
  site.pem:
    file: ./site.pem
