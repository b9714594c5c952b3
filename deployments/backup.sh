#!/bin/sh
# Usage: backup.sh STORE ARCHIVE.tar.gz
# It waits for the run in progress, and holds the store's locks so that the copy is of one moment.
set -eu
store=${1:?Give the folder of the store} archive=${2:?Give the name of the archive}
[ -f "$store/store.json" ] || { echo "$store is not a ladderflow store." >&2; exit 2; }
for lock in "$store/.run.lock" "$store/.lock"; do
  # A lock that the backup's account made must not shut the book's users out.
  [ -e "$lock" ] || (umask 000 && : >>"$lock")
done
umask 077
flock --timeout 3600 "$store/.run.lock" flock --timeout 3600 "$store/.lock" \
  tar -czf "$archive.partial" -C "$store" --exclude='.*.partial' --exclude=./.flows .
mv "$archive.partial" "$archive"
