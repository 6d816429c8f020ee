#!/usr/bin/env bash
# Agrees on a secret with the device that is tapped, without the library. Run it on both.
set -euo pipefail

case ${NFCSEC_BUS:-system} in
system) bus=--system ;;
session) bus=--user ;;
*) bus=--address=$NFCSEC_BUS ;;
esac

reply=$(busctl "$bus" --json=short call org.nfcsec /org/nfcsec org.nfcsec.Manager \
    Connect 'sya{sv}' sse 2 1 bind-to-connection b true)
jq -r '.data[1] | "Got a secret of \(.secret.data | length) octets. " +
    "Trust it if both devices show \(.fingerprint.data)"' <<<"$reply"
