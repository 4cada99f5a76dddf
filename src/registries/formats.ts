// Each parser is loaded on first use: most users have few of these files.
import { createRequire } from 'node:module';
import type * as Ini from 'ini';
import type * as Toml from 'smol-toml';
import { yaml } from '../files/yaml.js';

export type Table = Record<string, unknown>;

const load = (name: string): unknown => createRequire(import.meta.url)(name);

export const ini = () => load('ini') as typeof Ini;
export const toml = () => load('smol-toml') as typeof Toml;

export const parseIni = (text: string): Table => ini().parse(text);
export const parseToml = (text: string): Table => toml().parse(text);

/** Loading the parser takes longer than all the rest, so it waits for a file with a `wanted` word. */
export function yamlWith(wanted: RegExp): (text: string) => Table {
  // With this schema, a token of digits stays text.
  const options = { schema: 'failsafe', logLevel: 'error', uniqueKeys: false } as const;
  return (text) => (wanted.test(text) ? tableOf(yaml().parse(text, options)) : {});
}

export function tableOf(value: unknown): Table {
  return typeof value === 'object' && value && !Array.isArray(value) ? (value as Table) : {};
}

export function tablesIn(value: unknown): [name: string, table: Table][] {
  return Object.entries(tableOf(value)).map(([name, inner]) => [name, tableOf(inner)]);
}

export function listOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : value === undefined ? [] : [value];
}

export function textOf(value: unknown): string | undefined {
  return typeof value === 'string' && value !== '' ? value : undefined;
}

export function wordsOf(value: unknown): string[] {
  return listOf(value).flatMap((item) => textOf(item)?.match(/\S+/g) ?? []);
}
