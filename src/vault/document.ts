// vault.json as parsed. It is edited in place, so fields that we don't know are kept.
import { damaged, isRecord, parseJson, tooNew } from './files.js';

export const COMMANDS_VERSION = 1;

interface Entry {
  desc?: unknown;
  createdAt?: unknown;
}

export interface CommandEntry extends Entry {
  /** Sealed, as a value is. */
  command: string;
  ttlSeconds?: number | undefined;
  /** Sealed JSON. */
  traces?: string | undefined;
  written?: boolean | undefined;
}

export interface Document {
  secrets: Record<string, Entry & { value: string }>;
  /** Apart from `secrets`, all of which older tools take for values. They keep this as it is. */
  commands?: { version: number; keys: Record<string, CommandEntry> };
}

export function parseDocument(path: string, text: string): Document {
  const document = parseJson(path, text);
  if (!isRecord(document) || !isRecord(document.secrets)) {
    throw damaged(path, 'it has no "secrets"');
  }
  for (const [key, entry] of Object.entries(document.secrets)) {
    if (!isRecord(entry) || typeof entry.value !== 'string') {
      throw damaged(path, `${JSON.stringify(key)} has no value`);
    }
  }
  if (document.commands !== undefined) checkCommands(path, document.commands);
  return document as unknown as Document;
}

function checkCommands(path: string, commands: unknown): void {
  if (isRecord(commands) && Number(commands.version) > COMMANDS_VERSION) throw tooNew(path);
  if (!isRecord(commands) || commands.version !== COMMANDS_VERSION || !isRecord(commands.keys))
    throw damaged(path, 'its "commands" lack a version or keys');
  for (const [key, entry] of Object.entries(commands.keys)) {
    if (!isRecord(entry) || typeof entry.command !== 'string')
      throw damaged(path, `${JSON.stringify(key)} has no command`);
    const { ttlSeconds = 1 } = entry;
    if (typeof ttlSeconds !== 'number' || ttlSeconds <= 0)
      throw damaged(path, `the ttlSeconds of ${JSON.stringify(key)} is not a number above 0`);
  }
}

/** An older tool may have set a value under a command's key. That came later, so it counts. */
export function commandsIn({ secrets, commands }: Document): [string, CommandEntry][] {
  return Object.entries(commands?.keys ?? {}).filter(([key]) => !Object.hasOwn(secrets, key));
}
