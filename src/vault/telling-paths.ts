// The names and folders that give a secret away. A mask, `read` and `scan` all go by these.
const IN_SECRETS = /(?:^|\/)[._]?(?:secrets?|credentials|creds|passwords)\//i;
const SAYS_PASSWORD =
  /(?:^|[._-])(?:[a-z]*(?:passw(?:or)?d|passphrase|secret|token|apikey)|(?:db|vault)?(?:pass|pwd?)|key)(?:[._-]?(?:file|dev|local|prod|production|staging|test|\d+))?(?:\.txt)?$/i;
const IS_PUBLIC =
  /^(?:readme|license|\.(?:git\w+|keep|\w+ignore))(?:\.|$)|(?:^|[._-])pub(?:lic)?(?:[._-]|$)|\.(?:md|rst|[cm]?[jt]sx?|py|rb|go|rs|php|java|sh|html|css|example|sample|template|enc|age|gpg)$/i;
const HAS_FIELDS = /\.(?:json|ya?ml|toml)$/i;

/** In characters: of a file that is one password, and of one that lists secrets. */
export const [LONGEST_PASSWORD, LONGEST_LIST] = [4096, 65_536];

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

export const listsSecrets = (path: string): boolean =>
  isInSecrets(path) && !IS_PUBLIC.test(nameOf(path));

/** Whether its path may give away anything in a file of this many bytes. */
export const isTelling = (path: string, size: number): boolean =>
  size <= 2 * LONGEST_LIST && (listsSecrets(path) || namesPassword(path));
