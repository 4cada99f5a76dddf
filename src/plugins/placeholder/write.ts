import { accessSync, constants } from 'node:fs';
import {
  codeOf,
  type DecodedText,
  decodeText,
  encodeText,
  Failure,
  openVault,
  readUpTo,
  reasonOf,
  type TextFormat,
  vaultDir,
  writeAtomic,
} from '../../core.js';
import { inUserFile, readUserFile, refuseVaultFile, SIZE_LIMIT, statIfThere } from './files.js';
import { secretFinder } from './find.js';
import { fetchFor, knownIn, noteWritten } from './known.js';
import { heldBy, type Lookup, restore } from './restore.js';
import { keyNeededBy, restoreFromVault, spell } from './text/spelling.js';

/** How `read` begins without `--raw`. */
const NUMBERED = /^(?=.{6}\t) +[1-9]\d*\t/;

/** Writes the content, or else stdin, with its secrets restored. Gives the placeholders' names. */
export async function write(path: string, content: string | undefined): Promise<string[]> {
  refuseVaultFile(path);
  const input = await readContent(content);
  const existing = await readReplaceable(path);
  const vault = openVault(vaultDir());
  const original = existing?.text ?? '';
  const known = knownIn(original, vault);
  const find = inUserFile(path, secretFinder(known));
  // When `read` fails in `read | write`, the file may hold the only copy of its secrets.
  if (content === undefined && !input.text && find(original).length > 0) {
    throw new Failure(
      'NO_CONTENT',
      `Stdin was empty, so ${path} was left as it is`,
      "To empty the file, pass --content ''",
    );
  }
  if (content === undefined && original && NUMBERED.test(input.text) && !NUMBERED.test(original)) {
    throw new Failure(
      'NUMBERED_CONTENT',
      `Stdin has the line numbers that read adds, so ${path} was left as it is`,
      'Use read --raw. If the numbers are meant, pass the text with --content.',
    );
  }
  const fetched = await fetchFor(input.text, vault);
  // A password manager may have kept us waiting while the user saved the file.
  if (fetched.size > 0 && (await readReplaceable(path))?.text !== existing?.text) {
    throw new Failure(
      'FILE_CHANGED',
      `${path} changed while a secret was being fetched, so it was left as it is`,
      'Read it again, then write.',
    );
  }
  const secrets = new Map([...known, ...fetched]);
  let held: Lookup | undefined;
  const { text, restored, unresolved } = restore(input.text, (name) =>
    keyNeededBy(name)
      ? restoreFromVault(name, secrets)
      : (held ??= heldBy(original, find(original)))(name),
  );
  if (unresolved.length > 0) throw cannotRestore(path, unresolved, existing !== undefined);
  const bytes = encode(path, text, existing && (existing.text || existing.bom) ? existing : input);
  const isPrivate = !existing && (restored.length > 0 || find(text).length > 0);
  await noteWritten(vaultDir(), fetched);
  await writeAtomic(path, bytes, isPrivate ? 0o600 : undefined);
  return restored;
}

async function readContent(content: string | undefined): Promise<DecodedText> {
  const hint = 'Give the text with --content, or pipe it into stdin.';
  if (content === undefined && process.stdin.isTTY) {
    throw new Failure('NO_CONTENT', 'There is nothing to write', hint);
  }
  const bytes =
    content === undefined
      ? await readUpTo(process.stdin, SIZE_LIMIT, 'The content')
      : Buffer.from(content);
  const decoded = decodeText(bytes);
  if (!decoded) throw new Failure('BINARY_FILE', 'The content is binary', hint);
  return decoded;
}

/** The file as it stands, if there is one. Replacing it must not get round its permissions. */
async function readReplaceable(path: string): Promise<DecodedText | undefined> {
  const refuse = (reason: string, hint: string) =>
    new Failure('WRITE_FAILED', `Cannot write ${path}: ${reason}`, hint);
  try {
    accessSync(path, constants.W_OK);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw refuse(reasonOf(error), 'Name a file that you may write.');
  }
  const stats = statIfThere(path);
  if (!stats?.isFile()) throw refuse('it is not a regular file', 'Name a text file.');
  const user = process.geteuid?.();
  if (user && user !== stats.uid) {
    throw refuse('replacing it would change its owner', 'Run this as the owner of the file.');
  }
  return readUserFile(path);
}

function encode(path: string, text: string, format: TextFormat): Buffer {
  if (format.encoding === 'latin1' && /[^\0-\xff]/.test(text)) {
    throw new Failure(
      'NOT_ENCODABLE',
      `${path} is in Latin-1, which lacks a character of the new content`,
      'Convert the file to UTF-8 first. Nothing was changed.',
    );
  }
  return encodeText(text, format);
}

function cannotRestore(path: string, names: string[], exists: boolean): Failure {
  const [first, ...others] = new Set(names.flatMap((name) => keyNeededBy(name) ?? []));
  if (first) {
    return new Failure(
      'SECRET_NOT_FOUND',
      `Error: Secret "${first}" not found in vault`,
      [
        `To add it, the user should run: agent-vault set ${first}`,
        ...others.map((key) => `Also missing: "${key}" → agent-vault set ${key}`),
      ].join('\n'),
    );
  }
  const message = `Error: Could not restore ${names.map((name) => spell(name, 'file')).join(', ')}`;
  if (!exists) {
    return new Failure(
      'PLACEHOLDER_UNMATCHED',
      `${message}: ${path} does not exist`,
      'Such a placeholder is restored only from the file that it was read from. Nothing was written.\n' +
        'Check the path, or ask the user to put the secret in the vault: agent-vault set KEY',
    );
  }
  return new Failure(
    'PLACEHOLDER_UNMATCHED',
    message,
    `Such a placeholder must match exactly one value in ${path} as it stands. Nothing was changed.\n` +
      'Read the file again, or ask the user to put the secret in the vault: agent-vault set KEY',
  );
}
