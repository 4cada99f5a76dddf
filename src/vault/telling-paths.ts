// The secrets that only a file's name or folder gives away. A mask, `read` and `scan` all go by these.
import { ANY_PLACEHOLDER, fingerprinted, UNVAULTED } from './placeholders.js';

interface Found {
  start: number;
  end: number;
  name: string;
  keys: string[];
}

const IN_SECRETS = /(?:^|\/)[._]?(?:secrets?|credentials|creds|passwords)\//i;
const SAYS_PASSWORD =
  /(?:^|[._-])(?:[a-z]*(?:passw(?:or)?d|passphrase|secret|token|apikey)|(?:db|vault)?(?:pass|pwd?)|key)(?:[._-]?(?:file|dev|local|prod|production|staging|test|\d+))?(?:\.txt)?$/i;
const IS_PUBLIC =
  /^(?:readme|license|\.(?:git\w+|keep|\w+ignore))(?:\.|$)|(?:^|[._-])pub(?:lic)?(?:[._-]|$)|\.(?:md|rst|[cm]?[jt]sx?|py|rb|go|rs|php|java|sh|html|css|example|sample|template|enc|age|gpg)$/i;
const HAS_FIELDS = /\.(?:json|ya?ml|toml)$/i;

const [LONGEST_PASSWORD, LONGEST_LIST] = [4096, 65_536];
const ONE_LINE = /^(\s*)(\S[^\r\n]{2,}\S)\s*$/;
/** The detector can tell the secret in these from the rest. */
const HAS_PARTS = /^(?:export )?[\w.-]+ ?[=:] ?[^=]|^[{[<]|:\/\//;
const HOLDS_NONE = /^(?:# |\/\/ |\{".*\}$|(?:export )?[A-Z]+(?:_[A-Z\d]+)+=|\$\{\w+\}$)/;
/** One that is a whole value: all that follows a name, or all of its line. */
const RUN = /(?<=^|[=:][ \t]?["']?)[\w+/-]{16,200}={0,2}(?=["']?,?[ \t]*$)/gm;
/** Certificates, and what is encrypted so that it can be committed. */
const IS_SEALED = /-----BEGIN |ENC\[|\$ANSIBLE_VAULT|encryptedData/;

const nameOf = (path: string) => path.slice(path.lastIndexOf('/') + 1);

export const isInSecrets = (path: string): boolean => IN_SECRETS.test(path);

/** Whether its name or folder says that the file may be a password and nothing else. */
export function namesPassword(path: string): boolean {
  const name = nameOf(path);
  return (
    (SAYS_PASSWORD.test(name) || isInSecrets(path)) &&
    !IS_PUBLIC.test(name) &&
    !HAS_FIELDS.test(name)
  );
}

const listsSecrets = (path: string) => isInSecrets(path) && !IS_PUBLIC.test(nameOf(path));

/** Whether `withToldByPath` may find anything in a file of this size. */
export const isTelling = (path: string, size: number): boolean =>
  size <= 2 * LONGEST_LIST && (listsSecrets(path) || namesPassword(path));

/** Adds to what was found in the text by its content alone. */
export function withToldByPath(path: string, text: string, found: Found[]): Found[] {
  const unvaulted = (start: number, value: string): Found => {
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

/** Names change between letters and digits, or to a capital, only now and then. */
function isRandom(run: string): boolean {
  if (/^(?=.*\d)(?=.*[a-f])[\da-f]+$/i.test(run)) return true;
  const changes = run.match(/[a-z](?=[A-Z\d])|[A-Z](?=\d)|\d(?=[A-Za-z])/g) ?? [];
  return changes.length >= run.length / 4 && !/^[\da-f]{8}-[\da-f]{4}-/i.test(run);
}
