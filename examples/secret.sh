#!/usr/bin/env bash
# Agrees on a secret with the device that is tapped, without the library. Run it on both.
set -euo pipefail

case ${NFCSEC_BUS:-system} in
system) bus=--system ;;
session) bus=--user ;;
*) bus=--address=$NFCSEC_BUS ;;
esac

# With retry, the other device may start later. busctl's own timeout must be the longer one.
reply=$(busctl "$bus" --json=short --timeout=65 call org.nfcsec /org/nfcsec org.nfcsec.Manager \
    Connect 'sya{sv}' sse 2 3 retry b true timeout u 60000 bind-to-connection b true)
jq -r '.data[1] | "Got a secret of \(.secret.data | length) octets. " +
    "Trust it if both devices show \(.fingerprint.data)"' <<<"$reply"
