// Where secrets are looked for. Only a path decides that, since the agent can write any marker or ignore file.
import { isInSecrets } from '../../vault/telling-paths.js';
import { BUILD_FOLDERS, DEPENDENCY_FOLDERS } from '../names.js';

const within = (names: Iterable<string>) =>
  new RegExp(`(?:^|/)(?:${[...names].join('|').replaceAll('.', '\\.')})/`);

const IN_DEPENDENCY = within(DEPENDENCY_FOLDERS);
const IN_OUTPUT = within([
  ...BUILD_FOLDERS,
  ...`_build _site obj bin/Debug bin/Release DerivedData storybook-static htmlcov .nyc_output .angular
    .vite .docusaurus .dart_tool .nox .pytest_cache .mypy_cache .ruff_cache .terraform/providers
    .terraform/modules .gradle/caches .yarn/cache .yarn/releases .yarn/unplugged tmp/cache var/cache
    public/assets public/packs playwright-report`.split(/\s+/),
]);
const GENERATED =
  /(?:[.-](?:min|bundle|chunk)\.(?:[cm]?js|css)|\.(?:[cm]?js|css)\.map|\.tsbuildinfo)$/;
/** People keep settings in a folder named `build` too, and few tools give these formats. */
const SETTINGS = /\.(?:ya?ml|properties|toml|ini|conf|cfg|cnf)$/i;

/** Each function takes a path within the project, or within a mount. */
export const isOutput = (path: string): boolean => IN_OUTPUT.test(path) || GENERATED.test(path);

/** Whether the detector reads a file that has no usual name. */
export function isSearched(path: string): boolean {
  if (IN_DEPENDENCY.test(path)) return false;
  return !isOutput(path) || SETTINGS.test(path) || isInSecrets(path);
}

const IN_TESTS =
  /(?:^|[/._-])(?:tests?|testdata|specs?|fixtures?|e2e|examples?|samples?)(?:[/._-]|$)/i;

const PERSONAL =
  /(?:^|[/._-])(?:local|override|private|secrets?|credentials?)[/._-]|(?:^|\/)(?:database\.ya?ml|wp-config\.php|gradle\.properties|appsettings\.[^/]+)$/i;

/** Whether people keep their own settings under such a name. */
export const isPersonal = (path: string): boolean => PERSONAL.test(path);

export const isForTests = (path: string): boolean => IN_TESTS.test(path);
