import type { Command } from '@oclif/core/command';
import type { Config } from '@oclif/core/interfaces';

export interface Choice {
  word: string;
  summary: string;
}

/** What may follow some words, such as `service add`. */
export interface Menu {
  /** The words after the program's name, with a space before each. */
  path: string;
  subcommands: Choice[];
  flags: Choice[];
  /** The options of each flag that takes a value, by each of its spellings. None means a file. */
  values: Map<string, string[]>;
  /** The options of its first argument. */
  options: string[];
  /** Whether its first argument starts another program's command line. */
  wraps: boolean;
}

const HELP = { word: '--help', summary: 'show help' };
const VERSION = { word: '--version', summary: 'print the version' };

export function menusOf({ commands, topics }: Pick<Config, 'commands' | 'topics'>): Menu[] {
  const shown = new Map(commands.filter(({ hidden }) => !hidden).map((it) => [it.id, it]));
  const above = (id: string) => id.split(':').map((_, at, words) => words.slice(0, at).join(':'));
  const ids = [...new Set([...shown.keys()].flatMap((id) => [...above(id), id]))].sort();
  const choice = (id: string): Choice => {
    const about = shown.get(id) ?? topics.find(({ name }) => name === id);
    return { word: id.replace(/.*:/, ''), summary: summaryOf(about) };
  };
  return ids.map((id) => {
    const command = shown.get(id);
    const flags = Object.entries(command?.flags ?? {}).map(([name, flag]) => ({ ...flag, name }));
    const usage = [command?.usage ?? []].flat().join(' ');
    return {
      path: id && ` ${id.replaceAll(':', ' ')}`,
      subcommands: ids.filter((other) => other && above(other).at(-1) === id).map(choice),
      flags: [...flags.flatMap(choicesOf), HELP, ...(id ? [] : [VERSION])],
      values: new Map(flags.flatMap(valuesOf)),
      options: [...(Object.values(command?.args ?? {})[0]?.options ?? [])],
      wraps: command?.strict === false && /\bCOMMAND\b/.test(usage),
    };
  });
}

function summaryOf(about: { summary?: string; description?: string } | undefined): string {
  return (about?.summary ?? about?.description ?? '').replace(/\n.*/s, '').replaceAll('\t', ' ');
}

function choicesOf(flag: Command.Flag.Cached): Choice[] {
  if (flag.hidden) return [];
  const summary = summaryOf(flag);
  return [
    { word: `--${flag.name}`, summary },
    ...(flag.char ? [{ word: `-${flag.char}`, summary }] : []),
    ...(flag.type === 'boolean' && flag.allowNo
      ? [{ word: `--no-${flag.name}`, summary: `the opposite of --${flag.name}` }]
      : []),
  ];
}

/** A hidden flag is not offered, but its value must not be taken for an argument. */
function valuesOf(flag: Command.Flag.Cached): [string, string[]][] {
  if (flag.type === 'boolean') return [];
  return [flag.name, flag.char ?? [], flag.aliases ?? []]
    .flat()
    .map((name) => [name.length === 1 ? `-${name}` : `--${name}`, [...(flag.options ?? [])]]);
}
