import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { API, CLIENTS, install, OTHER, setUp, withImage } from './support.js';

/** Playwright's own download is this kind of build, which reads no policy file. */
const SHELL = '/usr/bin/chromium-headless-shell';
const VISIT = `import { chromium } from 'playwright-core';
  const proxy = new URL(process.env.HTTPS_PROXY);
  const login = { server: proxy.origin, username: proxy.username, password: proxy.password };
  const browser = await chromium.launch({ executablePath: '${SHELL}', proxy: process.env.LOGIN === 'launch' ? login : undefined });
  const own = process.env.LOGIN === 'context' ? login : undefined;
  for (const url of process.argv.slice(2)) {
    const page = await browser.newPage({ proxy: own, userAgent: url.includes('?') ? 'crawler' : undefined });
    // Other tests make and remove networks, and Chromium drops its requests at each change.
    const open = (to) => page.goto(to).catch(async (error) => {
      if (!/NETWORK_CHANGED|interrupted by another/.test(error.message)) throw error;
      await page.waitForTimeout(300);
      return open(to);
    });
    if (own) await open('http://agent-vault.internal/');
    const told = async (response) => response.status() + ' ' + (response.ok() ? await response.text() : '');
    console.log(await open(url).then(told, ({ message }) => /ERR_\\w+/.exec(message)?.[0] ?? message));
  }
  await browser.close();`;
const [PLAIN, REFUSED] = ['http://other.example.test/', 'https://refused.example.test/'];

async function withPlaywright(sandboxed) {
  const parts = await setUp(sandboxed, { [PLAIN]: 'plain' });
  install(parts.user, 'playwright-core');
  parts.user.write('visit.mjs', VISIT);
  parts.user.own();
  return parts;
}

test.skipIf(!CLIENTS || !existsSync(SHELL))(
  'on the host, Playwright loads pages, and none gets a credential without the password',
  async () => {
    const { user, mock } = await withPlaywright(false);
    // Chromium meets the mock's own certificate, and does not know its CA.
    user.write('visit.mjs', VISIT.replace('newPage({', 'newPage({ ignoreHTTPSErrors: true,'));
    const { stdout } = await user.sh(
      `node visit.mjs ${OTHER} ${OTHER}?a ${PLAIN} ${API}; for way in launch context; do LOGIN=$way node visit.mjs ${API}; done`,
    );
    expect(stdout.split('\n')).toEqual([
      '200 public',
      '200 public',
      '200 plain',
      '401 ',
      '200 private',
      '200 private',
      '',
    ]);
    expect(mock.seen.find(({ url }) => url === API).authorization).toBeUndefined();
  },
);

test.skipIf(!CLIENTS || !withImage).each([
  ['a home folder of its own', []],
  ["the project's home folder", ['--state=project']],
])(
  'in a sandbox with %s, Playwright loads pages with credentials, and a refusal is told',
  async (_, flags) => {
    const { user } = await withPlaywright(true);
    const { stdout, stderr } = await user.sh(
      `node visit.mjs ${API} ${OTHER} ${REFUSED}; HOME=/tmp node visit.mjs ${API} https://untrusting.example.test/`,
      [...withImage, ...flags, '--allow', 'other.example.test'],
    );
    const untrusted = 'ERR_CERT_AUTHORITY_INVALID';
    expect(stdout.split('\n')).toEqual([
      '200 private',
      '200 public',
      '403 ',
      untrusted,
      untrusted,
      '',
    ]);
    expect(stderr).toMatch(/refused \d+ requests to refused.example.test, untrusting.example.test/);
    const rejected = (await user.log()).filter(({ reason }) => reason === 'ca_rejected');
    expect(new Set(rejected.map(({ host }) => host))).toEqual(new Set(['api.example.test']));
  },
);
