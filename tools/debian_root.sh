#!/usr/bin/env bash
# Prints the path of a tar file with a minimal Debian 12, which it makes the first time. The root gets its packages
# from wherever this machine's apt does.
set -euo pipefail
# shellcheck source=tools/common.sh
source "$(dirname "$0")/common.sh"

archive=${XDG_CACHE_HOME:-$HOME/.cache}/gpeval/debian-12.tar
if [[ ! -f $archive ]]; then
  need_packages root
  # shellcheck disable=SC2016  # apt expands it
  source_of() { apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Codename: bookworm' 'Identifier: Packages' | sed -n 1p; }
  [[ -n $(source_of) ]] || as_root apt-get update -qq >&2
  folder=$(mktemp -d)
  trap 'as_root rm -rf --one-file-system "$folder"' EXIT
  chmod 755 "$folder"
  say "making a Debian 12 root with debootstrap"
  eval "$(apt-config shell proxy Acquire::http::Proxy)"
  as_root env ${proxy:+"http_proxy=$proxy"} debootstrap --variant=minbase bookworm "$folder" "$(source_of)" > /dev/null
  if [[ -n ${proxy-} ]]; then
    echo "Acquire::http::Proxy \"$proxy\";" | as_root tee "$folder/etc/apt/apt.conf.d/proxy" > /dev/null
  fi
  mkdir -p "${archive%/*}"
  as_root tar -C "$folder" -c --exclude='./var/cache/apt/archives/*.deb' --exclude='./var/lib/apt/lists/*_*' \
    --exclude='./usr/share/doc/*' --exclude='./usr/share/locale/*' --exclude='./usr/share/man/*/*' . > "$archive.partial"
  mv "$archive.partial" "$archive"
fi
echo "$archive"
