// All that the developer's machine can reach, behind a company's proxy: a model, two APIs, GitHub and registries.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { npmPackage, wheel } from '../registries/packages.js';
import { basic, configure, newToken, npmDefault, startRegistries } from '../registries/support.js';
import { openAiKey, stripeKey } from '../start/support.js';
import { scratch } from '../support/cli.js';
import { routes as model } from '../support/models.js';
import { serveGit } from '../support/routes.js';
import { giveAway } from './developer.js';

export const KEYS = {
  anthropic: newToken(),
  github: newToken(),
  npm: newToken(),
  openai: openAiKey(),
  stripe: stripeKey(),
};
export const PRIVATE_NPM = 'https://npm.example.test/';

const only = (header, wanted, handler) => (request, response) =>
  request.headers[header] === wanted
    ? handler(request, response)
    : response.writeHead(401, { 'WWW-Authenticate': 'Basic realm="all"' }).end('wrong key');
const says = (text) => (_, response) => response.end(text);

/** Connects the developer. `heard` is all that the model was told. */
export async function connect(me, files = {}) {
  const [repositories, heard] = [scratch(), []];
  me.network = await startRegistries(
    me,
    {
      ...(await npmPackage(npmDefault(), 'plain')),
      ...(await npmPackage(PRIVATE_NPM, '@corp/lib')),
      ...wheel('https://pypi.org/simple/', 'https://files.pythonhosted.org/packages/', 'plain'),
      'https://docs.example.test/': 'the docs',
      ...files,
    },
    { [PRIVATE_NPM]: `Bearer ${KEYS.npm}` },
    {
      'api.anthropic.com': only('x-api-key', KEYS.anthropic, async (request, response) => {
        await model(request, response);
        heard.push(request.record.heard ?? '');
      }),
      'api.openai.com': only('authorization', `Bearer ${KEYS.openai}`, says('answered')),
      'api.stripe.com': only('authorization', `Bearer ${KEYS.stripe}`, says('charged')),
      'github.com': only('authorization', basic('x-access-token', KEYS.github), (...exchange) =>
        serveGit(...exchange, repositories),
      ),
    },
  );
  giveAway(me.env.NODE_EXTRA_CA_CERTS);
  me.env.GIT_SSL_CAINFO = me.env.NODE_EXTRA_CA_CERTS;
  return { heard, newRepository: (name, content) => newRepository(repositories, name, content) };
}

/** A repository at github.com, and a colleague's clone of it. */
function newRepository(repositories, name, files) {
  const [bare, clone] = [join(repositories, `${name}.git`), scratch()];
  const env = { PATH: process.env.PATH, EMAIL: 'c@example.com' };
  const git = (...args) =>
    execFileSync('git', ['-c', 'user.name=c', ...args], { cwd: clone, env, stdio: 'pipe' })
      .toString()
      .trim();
  git('init', '--bare', '--initial-branch=main', bare);
  git('clone', bare, '.');
  const push = (more, message) => {
    configure({ home: clone }, more);
    git('add', ...Object.keys(more));
    git('commit', '-m', message);
    git('push', 'origin', 'HEAD');
  };
  push(files, 'first');
  return {
    git,
    push,
    /** For the developer's own git. */
    url: `https://x-access-token:${KEYS.github}@github.com/${name}.git`,
  };
}
