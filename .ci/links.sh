#!/usr/bin/env bash
# links.sh PAGE...: every relative link in these Markdown pages names a file, and a heading of it.
set -euo pipefail

prose() {
    awk '/^ *```/ { code = !code; next } !code' "$1"
}

# Those of [text](target), [name]: target, src="target" and href="target".
targets() {
    prose "$1" | sed 's/`[^`]*`//g' |
        { grep -oP '(\]\(|^\[[^]^]+\]: +|\b(src|href)=")\K[^)" ]+' || true; }
}

anchors() {
    prose "$1" | sed -nE 's/^#+ +//p' | tr '[:upper:]' '[:lower:]' | tr -cd 'a-z0-9_ \n-' | tr ' ' -
}

links=0 broken=0
for page in "$@"; do
    while IFS='#' read -r path anchor; do
        [[ ! $path =~ ^[a-z]+: ]] || continue
        file=$(dirname "$page")/${path:-$(basename "$page")}
        links=$((links + 1))
        if [ ! -e "$file" ] ||
            { [[ $anchor && $file == *.md ]] && ! grep -qxF -- "$anchor" <(anchors "$file"); }; then
            echo "$page: the link to $path${anchor:+#$anchor} leads nowhere" >&2
            broken=$((broken + 1))
        fi
    done < <(targets "$page")
done
echo "$broken of $links links are broken"
[ $broken -eq 0 ] && [ $links -gt 0 ]
