// docs/examples/kubernetes, with no cluster. The schema is kubernetes-models, from REGISTRY_CLIENTS.
import { existsSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { certificates, startApi, TOKEN } from '../support/api.js';
import { newUser, start } from '../support/cli.js';
import * as models from '../support/models.js';
import { routes } from '../support/routes.js';
import { isRemote } from '../support/sandbox.js';
import { newToken, withGit } from '../workspace/support.js';
import { buildCli, readManifest, startPod } from './pod.js';

const MODELS = `${process.env.REGISTRY_CLIENTS}/node_modules/kubernetes-models`;
const [tasks, job] = readManifest();

/** The schema lets unknown fields pass, and `kubectl` does not. They are those that it never reads. */
function validate(object) {
  const unread = new Set();
  const watched = (value, path) => {
    if (typeof value !== 'object' || value === null) return value;
    const entries = Object.entries(value).map(([key, one]) => {
      unread.add(`${path}/${key}`);
      return [key, watched(one, `${path}/${key}`)];
    });
    return new Proxy(Object.assign(Array.isArray(value) ? [] : {}, Object.fromEntries(entries)), {
      get: (target, key) => (unread.delete(`${path}/${String(key)}`), target[key]),
    });
  };
  const { apiVersion, kind } = object;
  const model = createRequire(`${MODELS}/`)(`kubernetes-models/${apiVersion}/${kind}`)[kind];
  model.prototype.validate.call(watched(object, ''));
  if (unread.size > 0) throw new Error(`unknown: ${[...unread].join()}`);
  return kind;
}

describe.skipIf(!existsSync(MODELS))("Kubernetes' schema", () => {
  test('takes the manifest', () => {
    expect(readManifest().map(validate)).toEqual(['ConfigMap', 'Job']);
  });

  test.each([
    ['completions: 2', 'completions: two', '/spec/completions must be integer'],
    ['- name: cli', '- nom: cli', /required property .?name/],
    ['privileged:', 'priviliged:', /unknown: .*securityContext\/priviliged$/],
  ])('refuses it with "%s" written as "%s"', (right, wrong, complaint) => {
    expect(() => readManifest((text) => text.replace(right, wrong)).map(validate)).toThrow(
      complaint,
    );
  });
});

test('the engine has no secret and no port, shares only its socket, and ends with the pod', () => {
  const { containers, initContainers, volumes } = job.spec.template.spec;
  const [[cli], [engine]] = [containers, initContainers];
  const mounted = ({ volumeMounts }) => volumeMounts.map(({ name }) => name);
  expect(mounted(engine).filter((name) => mounted(cli).includes(name))).toEqual(['socket']);
  for (const name of mounted(engine)) expect(volumes).toContainEqual({ name, emptyDir: {} });
  expect([engine.env, engine.envFrom, engine.restartPolicy]).toEqual([
    undefined,
    undefined,
    'Always',
  ]);
  const address = cli.env.find(({ name }) => name === 'DOCKER_HOST').value;
  expect(address).toMatch(/^unix:/);
  expect(engine.args).toEqual([
    'dockerd',
    `--host=${address}`,
    `--group=${cli.securityContext.runAsGroup}`,
  ]);
  expect(Object.keys(tasks.data)).toEqual([...Array(job.spec.completions).keys()].map(String));
  // Kubernetes would rewrite these before the shell saw them.
  expect(cli.args.join()).not.toMatch(/\$[$(]/);
});

test.skipIf(!isRemote)(
  "the Job's command line pushes a branch for each task, also from a pod that is told to end",
  async () => {
    const gitToken = newToken();
    let reach;
    const halfway = new Promise((resolve) => (reach = resolve));
    const api = await startApi((request, response) => {
      if (request.url === '/halfway') reach();
      if (!request.url.includes('.git/')) return models.routes(request, response);
      request.url = request.url.replace(/.*\.git\//, '/repo.git/');
      return routes(request, response);
    });
    const user = withGit(newUser());
    const origin = `http://me:mine@127.0.0.1:${api.plainPort}/repo.git`;
    const git = (...args) => start('git', args, { cwd: user.project, env: user.env }).done;
    user.commit({ 'app.js': 'first\n' });
    await git('push', origin, 'main');
    const ca = join(user.home, 'ca.pem');
    writeFileSync(ca, certificates.ca);

    const look = 'env; ls /secrets /run/engine; git push origin HEAD:stolen';
    const setting = {
      image: await buildCli(),
      files: {
        'agent-keys': { 'keys.env': `ANTHROPIC_API_KEY=${TOKEN}\nGIT_TOKEN=${gitToken}\n` },
        [tasks.metadata.name]: {
          0: `RUN[echo second >app.js; git commit -qam Mend; (${look}) >seen.txt 2>&1]`,
          1: 'RUN[echo half >app.js; curl -s https://api.anthropic.com/halfway; sleep 600]',
        },
      },
      env: { HTTPS_PROXY: `http://127.0.0.1:${api.proxyPort}`, NODE_EXTRA_CA_CERTS: '/ca.pem' },
      flags: [`--volume=${ca}:/ca.pem:ro`],
    };
    const pods = [0, 1].map((index) => startPod(job, index, setting));
    await Promise.race([halfway.then(pods[1].terminate), pods[1].done]);
    const ends = await Promise.all(pods.map(({ done }) => done));
    const logs = ends.map(({ stdout, stderr }) => stdout + stderr).join('\n');
    expect(
      ends.map(({ status }) => status),
      logs,
    ).toEqual([0, 143]);

    await git('fetch', origin, 'refs/heads/*:refs/remotes/*');
    const [whole, half] = pods.map(({ podName }) => `agent/${podName}`);
    expect(user.git('branch', '--remotes').trim().split(/\s+/)).toEqual([whole, half, 'main']);
    expect(user.git('show', `${whole}:app.js`, `${half}:app.js`)).toBe('second\nhalf\n');
    expect(user.git('log', '-1', '--format=%an %s', `${whole}~`)).toBe('Agent Mend\n');
    const seen = user.git('show', `${whole}:seen.txt`);
    expect(seen).toMatch(/ANTHROPIC_API_KEY=.*agent-vault[^]*'\/secrets': No such[^]*403/);
    for (const secret of [TOKEN, gitToken]) expect(seen + logs).not.toContain(secret);
    const sentTo = (host, header) =>
      new Set(api.seen.flatMap(({ headers }) => (headers.host === host && headers[header]) || []));
    expect(sentTo('api.anthropic.com', 'x-api-key')).toEqual(new Set([TOKEN]));
    expect(sentTo('github.com', 'authorization')).toEqual(
      new Set([`Basic ${btoa(`x-access-token:${gitToken}`)}`]),
    );
  },
  400_000,
);
