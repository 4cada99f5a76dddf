import type { Menu } from './menus.js';
import { walker } from './walker.js';

/** It must suit macOS's bash 3.2: no associative array, no mapfile, and perhaps no compopt. */
export function bash(bin: string, menus: Menu[]): string {
  const name = `_${bin.replaceAll('-', '_')}`;
  return `${walker(name, menus, ({ word }) => word)}

${name}() {
  local menu state wraps subcommands flags arguments values choices choice
  local line=\${COMP_LINE:0:COMP_POINT} words=() last=-1 index piece current lead=''
  # bash may cut a word at = or :, so pieces with no space between them are joined again.
  for ((index = 0; index <= COMP_CWORD; index++)); do
    piece=\${COMP_WORDS[index]-}
    if ((index == 0)) || [[ $line == [[:space:]]* ]]; then last=$((last + 1)); fi
    line=\${line#"\${line%%[![:space:]]*}"}
    words[last]=\${words[last]-}\${line:0:\${#piece}}
    line=\${line:\${#piece}}
  done
  current=\${words[last]}
  if ((last > 1)); then ${name}_walk "\${words[@]:1:last-1}"; else ${name}_walk; fi

  COMPREPLY=()
  if [[ $state == foreign ]]; then
    return
  elif [[ $state == value ]]; then
    choices=(\${values[@]+"\${values[@]}"})
  elif [[ $current == --*=* ]]; then
    ${name}_value "\${current%%=*}" || return 0
    choices=(\${values[@]+"\${values[@]}"}) lead=\${current%%=*}=
  elif [[ $current == -* ]]; then
    choices=("\${flags[@]}")
  elif [[ $state == first ]]; then
    choices=(\${subcommands[@]+"\${subcommands[@]}"} \${arguments[@]+"\${arguments[@]}"})
  fi
  [[ \${choices[0]-} ]] || return 0
  compopt +o default 2>/dev/null
  # bash replaces only the end of the word, which it gives as $2.
  piece=\${current%"$2"}
  for choice in "\${choices[@]}"; do
    choice=$lead$choice
    if [[ $choice == "$current"* ]]; then COMPREPLY+=("\${choice#"$piece"}"); fi
  done
}

complete -o default -F ${name} ${bin}`;
}
