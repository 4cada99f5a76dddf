// Secrets under names that say little, for the tests of both kinds of workspace.
import { generator } from '../placeholder/samples.js';

const random = generator('anywhere');
export const newPassword = () => random.alnum(20);
export const yaml = (password) => `production:\n  pool: 5\n  password: ${password}\n`;
export const sample = (password) => `const login = { password: '${password}' };\n`;

const FORMS = {
  'config/database.yml': yaml,
  'shop/local_settings.py': (value) => `DB_PASSWORD = "${value}"\r\n`,
  'wp-config.php': (value) => `<?php\ndefine( 'DB_PASSWORD', '${value}' );\n`,
  'src/main/resources/application-local.properties': (value) =>
    `spring.datasource.password=${value}\n`,
  'appsettings.Development.json': (value) => `\uFEFF{ "Db": "Server=db;Password=${value};" }\n`,
  'gradle.properties': (value) => `signing.password=${value}\n`,
  'compose.override.yaml': (value) =>
    `services:\n  db:\n    environment:\n      - DB_PASSWORD=${value}\n`,
  'mise.local.toml': (value) => `[env]\nSHOP_API_KEY = "${value}"\n`,
  'build/settings.ini': (value) => `password=${value}\n`,
  'secrets/smtp.json': (value) => `{ "password": "${value}" }\n`,
  'secrets/postgres': (value) => `${value}\n`,
  'deploy/db_password.txt': (value) => `${value}\r\n`,
  '.vault_pass': (value) => value,
};

/** `shown` is each file with `*` for its secret. */
export function secretFiles() {
  const values = Object.keys(FORMS).map((name) =>
    name === '.vault_pass' ? 'otter on a hill' : newPassword(),
  );
  const each = (value) =>
    Object.fromEntries(Object.entries(FORMS).map(([name, form], n) => [name, form(value(n))]));
  return { values, files: each((n) => values[n]), shown: each(() => '*') };
}

export const starred = (text) => text.replace(/__agent-vault\.UNVAULTED\.sha256\.\w{8}__/g, '*');

/** None of these is to be masked. */
export const harmless = () => ({
  VERSION: `${newPassword()}\n`,
  'secrets/README': 'Ask the team for these\n',
  'secrets/deploy.pub': `${newPassword()}\n`,
  'dist/main.js': sample(newPassword()),
  'static/app.min.js': sample(newPassword()),
  'node_modules/a/config.yml': yaml(newPassword()),
});

/** So many that git is asked for a list of what it has. */
export const manyFiles = () =>
  Object.fromEntries(Array.from({ length: 300 }, (_, n) => [`lib/${n}.js`, `// ${n}\n`]));
