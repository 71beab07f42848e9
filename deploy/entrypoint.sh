#!/bin/sh
# In a container, players must be heard on all addresses at PORT, whatever a settings file says.
export HOUSEROOM_SERVER__LISTEN="${HOUSEROOM_SERVER__LISTEN:-:$PORT}"
exec houseroom "$@"
