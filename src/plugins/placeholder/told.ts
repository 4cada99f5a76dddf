// The secrets that only a file's name or folder gives away.
import {
  ANY_PLACEHOLDER,
  type Finding,
  fingerprinted,
  listsSecrets,
  LONGEST_LIST,
  LONGEST_PASSWORD,
  namesPassword,
  UNVAULTED,
} from '../../core.js';
import { looksRandom, UUID } from './detect/value/randomness.js';
import { hasRandomCore, isWritten } from './detect/value/shapes.js';

const ONE_LINE = /^(\s*)(\S[^\r\n]{2,}\S)\s*$/;
/** The detector can tell the secret in these from the rest. */
const HAS_PARTS = /^(?:export )?[\w.-]+ ?[=:] ?[^=]|^[{[<]|:\/\//;
const HOLDS_NONE = /^(?:# |\/\/ |\{".*\}$|(?:export )?[A-Z]+(?:_[A-Z\d]+)+=|\$\{\w+\}$)/;
/** One that is a whole value: all that follows a name, or all of its line. */
const RUN = /(?<=^|[=:][ \t]?["']?)[\w+/-]{16,200}={0,2}(?=["']?,?[ \t]*$)/gm;
/** Certificates, and what is encrypted so that it can be committed. */
const IS_SEALED = /-----BEGIN |ENC\[|\$ANSIBLE_VAULT|encryptedData/;

const isRandom = (run: string) =>
  looksRandom(run) && hasRandomCore(run) && !isWritten(run) && !UUID.test(run);

/** Adds to what was found in the text by its content alone. */
export function withToldByPath(path: string, text: string, found: Finding[]): Finding[] {
  const unvaulted = (start: number, value: string): Finding => {
    return { start, end: start + value.length, name: fingerprinted(UNVAULTED, value), keys: [] };
  };
  const mayBeOne = text.length <= LONGEST_PASSWORD && namesPassword(path);
  const [, before = '', line] = (mayBeOne && ONE_LINE.exec(text)) || [];
  if (line) {
    const isWhole = found.some(({ start, end }) => end - start >= line.length);
    const isNone = (found.length > 0 ? HAS_PARTS : HOLDS_NONE).test(line);
    if (!isWhole && !isNone && !ANY_PLACEHOLDER.test(line)) return [unvaulted(before.length, line)];
  }
  if (text.length > LONGEST_LIST || !listsSecrets(path) || IS_SEALED.test(text)) return found;
  const runs = [...text.matchAll(RUN)]
    .filter(([run]) => isRandom(run) && !ANY_PLACEHOLDER.test(run))
    .map(({ 0: run, index }) => unvaulted(index, run))
    .filter((run) => !found.some(({ start, end }) => start < run.end && run.start < end));
  return [...found, ...runs].sort((a, b) => a.start - b.start);
}
