import type { Choice, Menu } from './menus.js';
import { walker } from './walker.js';

const spell = ({ word, summary }: Choice) => `${word}:${summary.replaceAll('\\', '\\\\')}`;

/** It may be sourced, or be a file in `fpath`. */
export function zsh(bin: string, menus: Menu[]): string {
  // A file in `fpath` defines the function of its own name, which must be this one.
  const name = `_${bin}`;
  return `#compdef ${bin}

${walker(name, menus, spell)}

${name}() {
  local menu state wraps
  local -a subcommands flags arguments values
  ${name}_walk "\${(@Q)words[2,CURRENT-1]}"
  if [[ $state == (first|later) && $PREFIX == --*=* ]] && ${name}_value "\${PREFIX%%=*}"; then
    compset -P 1 '*='
    state=value
  fi
  if [[ $state == value ]] && (($#values)); then
    compadd -a values
  elif [[ $state == (first|later) && $PREFIX == -* ]]; then
    _describe -t flags flag flags
  elif [[ $state == first ]] && (($#subcommands + $#arguments)); then
    _describe -t commands command subcommands -- arguments
  else
    _files
  fi
}

if [[ $zsh_eval_context[-1] == loadautofunc ]]; then
  ${name} "$@"
else
  (($+functions[compdef])) || { autoload -Uz compinit && compinit -i; }
  compdef ${name} ${bin}
fi`;
}
