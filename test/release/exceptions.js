// Where the release's tests expect a result that was wrong. Each edit puts today's result in its
// place, so the rest of that test still counts. `listed` quotes docs/moving.md, under Upgrading.
import { join } from 'node:path';
import { today } from './checkout.js';

const NEVER_USED = 'A `--secret` that no request used is named on stderr';
const MORE_RULES = '`service add` gives more hosts and rules';

export const EXCEPTIONS = [
  {
    listed: 'gets `bind` as its `command`, where it got `allow`',
    file: 'run/clients',
    edits: [
      ['/agent-vault allow other.example.com', '/agent-vault bind API_KEY@other.example.com'],
      ['refused 1 request to other.example.com.*', 'other.example.com was sent the placeholder.*'],
    ],
  },
  {
    listed: NEVER_USED,
    file: 'run/clients',
    edits: [['\\n$/ : /^$/', '\\n.*never used.*\\n$/ : /^agent-vault: never used.*\\n$/']],
  },
  {
    listed: NEVER_USED,
    file: 'run/log',
    edits: [['no space left on device\\n$/', 'no space left on device\\n.*never used.*\\n$/']],
  },
  {
    listed: 'A host run also sets `YARN_HTTP_PROXY`, `YARN_HTTPS_PROXY`',
    file: 'run/host',
    edits: [["'https_proxy'].map(", "'https_proxy', 'YARN_HTTP_PROXY', 'YARN_HTTPS_PROXY'].map("]],
  },
  {
    listed: MORE_RULES,
    file: 'services/services',
    edits: [
      [
        '(await github()).toEqual([false, false, true])',
        '((await github()).slice(0, 3)).toEqual([false, false, true])',
      ],
      // Hosts of files, such as GitHub's archives, get no credential.
      [
        'service of services)',
        "service of services.filter(({ auth }) => auth.type !== 'passthrough'))",
      ],
    ],
  },
  {
    listed: 'Some new entries need `--host`',
    file: 'services/services',
    edits: [
      ['=> fromCatalog(name)', "=> fromCatalog(name, 'own.example.com')"],
      // Its own modules know neither the new entries nor their fields.
      ...['catalog', 'credentials', 'parse'].map((name) => [
        `'../../src/services/${name}.ts'`,
        JSON.stringify(join(today, `src/services/${name}.ts`)),
      ]),
    ],
  },
  {
    listed: 'JSON that is no envelope is refused as such',
    file: 'vault/import',
    edits: [["'Unsupported schema'", "'neither a .env file nor an envelope'"]],
  },
  {
    listed: 'leave out a value in a legacy code page, where they refused the file',
    file: 'vault/import',
    edits: [["'line 2 is not plain ASCII'", "'Line 2: not plain ASCII, so left out'"]],
  },
];
