// Bounded load, in the test bed only, on listeners of its own.
import { copyFileSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { describe, expect, test } from 'vitest';
import { startApi, TOKEN } from '../support/api.js';
import { root } from '../support/cli.js';
import { leftOf, newSandboxUser, NOTHING } from '../support/sandbox.js';

const STREAMS = 500;
const LONG = 900_000;

describe.skipIf(!process.env.TESTBED_OUTSIDE)('under load', () => {
  test.each([
    ['host', 'auto'],
    ['container', 'auto'],
    ['container', 'attach'],
  ])(
    'on the %s with the link %s, 500 streams and 100,000 requests bring no error, no growth and no credential to the wrong host',
    async (isolation, AGENT_VAULT_LINK) => {
      const values = { ONE: `${TOKEN}-one`, TWO: `${TOKEN}-two` };
      const sent = new Map();
      const streams = [];
      const api = await startApi(({ url, headers }, response) => {
        api.seen.length = 0;
        const line = `${headers.host} ${headers['x-key']}`;
        sent.set(line, (sent.get(line) ?? 0) + 1);
        if (url !== '/stream') return void response.end('done');
        // None ends until all are open.
        response.write('begun ');
        if (streams.push(response) === STREAMS)
          for (const stream of streams.splice(0)) stream.end('done');
      });
      const user = newSandboxUser({
        ...values,
        AGENT_VAULT_LINK,
        HTTPS_PROXY: `http://127.0.0.1:${api.proxyPort}`,
      });
      copyFileSync(join(root, 'test/load/agent.js'), join(user.project, 'agent.mjs'));
      const secrets = ['--secret', 'ONE@one.example.com', '--secret', 'TWO@two.example.com'];
      const { child, done } = user.start(
        [
          'run',
          '--isolation',
          isolation,
          ...secrets,
          '--',
          'env',
          '-u',
          'NODE_USE_ENV_PROXY',
          'node',
          'agent.mjs',
        ],
        { input: null },
      );
      const answers = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
      const step = async (path, workers, each) => {
        child.stdin.write(`${JSON.stringify({ path, workers, each })}\n`);
        expect((await answers.next()).value).toBe('[]');
      };
      const descriptors = () => readdirSync(`/proc/${child.pid}/fd`).length;
      const megabytes = () =>
        /VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))[1] / 1024;
      const idle = () => api.sockets.forEach((socket) => socket.destroy());

      await step('/', 1, 1);
      const atStart = descriptors();
      await step('/stream', STREAMS, 1);
      idle();
      await step('/', 20, 1000);
      const warm = megabytes();
      await step('/', 20, 4000);
      idle();
      await expect.poll(descriptors).toBeLessThanOrEqual(atStart);
      // A leak of half a kilobyte a request would show.
      expect(megabytes() - warm).toBeLessThan(40);
      child.stdin.end();
      expect(await done).toMatchObject({ status: 0, stderr: '' });
      expect(Object.fromEntries(sent)).toEqual({
        [`one.example.com ${values.ONE} __agent-vault.two__`]: 50_250,
        [`two.example.com __agent-vault.one__ ${values.TWO}`]: 50_251,
      });
    },
    LONG,
  );

  test(
    'endless new host names, and connections without end, leave the sandbox working',
    async () => {
      const program = `
      const { connect } = require('node:net');
      const ask = (n) => fetch('https://host' + n + '.example.com/').then((r) => r.text().then(() => r.status), () => 0);
      (async () => {
        const held = await Promise.all(Array.from({ length: 3000 }, () => new Promise((opened) => {
          const socket = connect(80, 'any.example.com', () => opened(socket)).on('error', () => opened(socket)).resume();
        })));
        while (held.filter((socket) => socket.destroyed).length < 900) await new Promise((go) => setTimeout(go, 100));
        for (const socket of held) socket.destroy();
        while ((await ask(0)) !== 403);
        const statuses = new Set();
        for (let n = 1; n <= 600; n++) statuses.add(await ask(n));
        console.log(...statuses);
      })();`;
      const { status, stdout, stderr } = await newSandboxUser().cli([
        'run',
        '--',
        'node',
        '-e',
        program,
      ]);
      expect([status, stdout.trim(), stderr]).toEqual([
        0,
        '403',
        expect.stringMatching(/^agent-vault: refused \d{3,4} requests to .{50,200}\n$/),
      ]);
    },
    LONG,
  );

  test(
    "40 runs at once work, and none reaches another's proxy or ports",
    async () => {
      const user = newSandboxUser();
      const serve =
        'python3 -m http.server 8000 >/dev/null 2>&1 & until curl -so /dev/null localhost:8000; do sleep 1; done';
      const script = `${serve}; hostname -I; read -r own other
      for url in $own:8000 $other:8000 $other:14322; do curl -so /dev/null --noproxy '*' $url; echo $?; done
      curl -s agent-vault.internal | grep -c "$AGENT_VAULT_RUN"`;
      const runs = await Promise.all(Array.from({ length: 40 }, () => user.begin(script)));
      const lines = (run) => run.output().stdout.split('\n').slice(1, -1);
      await expect
        .poll(() => runs.every((run) => lines(run).length === 1), { timeout: 300_000 })
        .toBe(true);
      const addresses = runs.map((run) => lines(run)[0].trim());
      expect(new Set(addresses).size).toBe(40);
      for (const [n, run] of runs.entries())
        run.child.stdin.end(`${addresses[n]} ${addresses[(n + 1) % 40]}\n`);
      for (const run of runs) {
        expect([(await run.done).status, lines(run).slice(1)]).toEqual([0, ['0', '7', '7', '1']]);
        expect(await leftOf(run.id)).toEqual(NOTHING);
      }
    },
    LONG,
  );
});
