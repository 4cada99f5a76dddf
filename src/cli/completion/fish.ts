import type { Choice, Menu } from './menus.js';

const quote = (text: string) => `'${text.replace(/['\\]/g, '\\$&')}'`;
const list = (items: string[]) => items.map((item) => ` ${quote(item)}`).join('');
const described = (choices: Choice[]) =>
  list(choices.map(({ word, summary }) => `${word}\t${summary}`));

export function fish(bin: string, menus: Menu[]): string {
  const name = `__${bin.replaceAll('-', '_')}`;
  const menuCases = menus.map(
    ({ path, subcommands, flags, options }) => `        case ${quote(path)}
            set first${described(subcommands)}${list(options)}
            set flags${described(flags)}`,
  );
  const valueCases = menus.flatMap(({ path, values }) =>
    [...values].map(
      ([flag, options]) => `        case ${quote(`${path} ${flag}`)}
            set values${list(options)}`,
    ),
  );
  const paths = (some: Menu[]) => list(some.map(({ path }) => path));
  return `function ${name}_menu --no-scope-shadowing
    switch "$menu"
${menuCases.join('\n')}
    end
end

function ${name}_value --no-scope-shadowing
    switch "$menu $argv[1]"
${valueCases.join('\n')}
        case '*'
            return 1
    end
    return 0
end

# Prints the choices at the cursor, and fails where a file belongs.
function ${name}
    set -l menu ''
    set -l state first
    set -l before first
    set -l first
    set -l flags
    set -l values
    set -l current (commandline -ct)
    for word in (commandline -opc)[2..-1]
        if test $state = value
            set state $before
        else if test "$word" = --
            return 1
        else if string match -q -- '-*' $word
            if ${name}_value $word
                set before $state
                set state value
            end
        else if test $state = first; and contains -- "$menu $word"${paths(menus)}
            set menu "$menu $word"
        else if contains -- "$menu"${paths(menus.filter(({ wraps }) => wraps))}
            return 1
        else
            set state later
        end
    end
    ${name}_menu
    set -l choices
    if test $state = value
        set choices $values
    else if string match -q -- '--*=*' "$current"
        set -l flag (string split -m1 = -- $current)[1]
        ${name}_value $flag; and set choices $flag=$values
    else if string match -q -- '-*' "$current"
        set choices $flags
    else if test $state = first
        set choices $first
    end
    set -q choices[1]; and printf '%s\\n' $choices
end

complete -c ${bin} -e
complete -c ${bin} -n '${name} >/dev/null' -f -a '(${name})'`;
}
