// Finds the cursor's menu, in shell functions that bash and zsh both read.
import type { Choice, Menu } from './menus.js';
import { inQuotes } from '../../files/shell.js';

const list = (items: string[]) => `(${items.map(inQuotes).join(' ')})`;

/**
 * `NAME_walk WORD...` takes the words before the cursor's. It sets `subcommands`, `flags` and
 * `arguments`, and `state` to first, later, value or foreign. `NAME_value FLAG` sets `values`.
 */
export function walker(name: string, menus: Menu[], spell: (choice: Choice) => string): string {
  const menuCases = menus.map(
    ({ path, subcommands, flags, options, wraps }) => `    ${inQuotes(path)})
      subcommands=${list(subcommands.map(spell))}
      flags=${list(flags.map(spell))}
      arguments=${list(options)} wraps=${wraps ? 'yes' : 'no'} ;;`,
  );
  const valueCases = menus.flatMap(({ path, values }) =>
    [...values].map(
      ([flag, options]) => `    ${inQuotes(`${path} ${flag}`)}) values=${list(options)} ;;`,
    ),
  );
  return `${name}_menu() {
  case $1 in
${menuCases.join('\n')}
    *) return 1 ;;
  esac
}

${name}_value() {
  case "$menu $1" in
${valueCases.join('\n')}
    *) return 1 ;;
  esac
}

${name}_walk() {
  local word before=first
  menu='' state=first
  ${name}_menu ''
  for word in "$@"; do
    if [[ $state == value ]]; then
      state=$before
    elif [[ $word == -- ]]; then
      state=foreign
      return
    elif [[ $word == -* ]]; then
      if ${name}_value "$word"; then before=$state state=value; fi
    elif [[ $state == first ]] && ${name}_menu "$menu $word"; then
      menu="$menu $word"
    elif [[ $wraps == yes ]]; then
      state=foreign
      return
    else
      state=later
    fi
  done
}`;
}
