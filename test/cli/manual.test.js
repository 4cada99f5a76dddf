import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { loadPlugins } from '../../src/cli/plugins.ts';
import { newUser, root, start } from '../support/cli.js';

/** One process prints them all. */
const EACH_HELP = `(async ([program, ...names]) => {
  process.stdout.setMaxListeners(0);
  for (const name of names) {
    await require(program).main('agent-vault', [...name.split(' '), '--help']);
    process.stdout.write('\\0');
  }
})(process.argv.slice(1))`;

test('the page of commands is what --help prints', async () => {
  const user = newUser();
  const names = (await loadPlugins('agent-vault'))
    .flatMap(({ commandIDs }) => commandIDs)
    .map((id) => id.replace(':', ' '));
  const { stdout, stderr } = await start(
    process.execPath,
    [
      '--input-type=commonjs',
      '--eval',
      EACH_HELP,
      join(root, 'dist/src/cli/main.cjs'),
      ...names.sort(),
    ],
    { env: { ...user.env, OCLIF_COLUMNS: '100' } },
  ).done;
  expect(stderr).toBe('');
  const helps = stdout.split('\0');
  let page = '# Commands\n\nThis is the `--help` of every command. A test keeps it so.\n';
  for (const [n, name] of names.entries())
    page += `\n## ${name}\n\n\`\`\`text\n${helps[n].trimEnd()}\n\`\`\`\n`;
  await expect(page).toMatchFileSnapshot(join(root, 'docs/commands.md'));
});

test('every link in the manual leads to a file, and to a heading in it', () => {
  const pages = [
    'README.md',
    'SECURITY.md',
    ...readdirSync(join(root, 'docs'), { recursive: true }).map((name) => `docs/${name}`),
  ];
  const broken = pages
    .filter((page) => page.endsWith('.md'))
    .flatMap((page) => {
      const links = readFileSync(join(root, page), 'utf8').matchAll(
        /\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g,
      );
      return [...links]
        .filter(([, file, anchor]) => {
          const path = file ? join(root, dirname(page), file) : join(root, page);
          if (!existsSync(path) || !anchor) return !existsSync(path);
          const headings = readFileSync(path, 'utf8').match(/(?<=^#+ ).*/gm);
          return !headings.some(
            (text) =>
              text
                .toLowerCase()
                .replace(/[^\w -]/g, '')
                .replaceAll(' ', '-') === anchor,
          );
        })
        .map(([link]) => `${page} ${link}`);
    });
  expect(broken).toEqual([]);
});

test('every page that a hint or a comment names is there', () => {
  const named = ['src', 'proxy', 'commands', 'firewall'].flatMap((folder) =>
    readdirSync(join(root, folder), { recursive: true })
      .filter((name) => name.endsWith('.ts'))
      .flatMap(
        (name) =>
          readFileSync(join(root, folder, name), 'utf8').match(/\bdocs\/[\w/-]+\.md/g) ?? [],
      ),
  );
  expect(named).toContain('docs/run.md');
  expect(named.filter((page) => !existsSync(join(root, page)))).toEqual([]);
});
