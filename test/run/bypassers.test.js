// Clients that ignore the proxy, of which a run on the host can only warn.
import { expect, test } from 'vitest';
import { TOKEN } from '../support/api.js';
import { newUser } from '../support/cli.js';

const AWS = 'aws --access-key-id-key key-id --secret-access-key-key key';
const GITHUB = 'github --token-key key';
const readsVariables = process.allowedNodeEnvironmentFlags.has('--use-env-proxy');

test.each([
  [AWS, ['@aws-sdk/client-s3'], /^agent-vault: on the host, AWS's .*--isolation=container.*\n$/],
  [AWS, ['@aws-sdk/client-s3', 'https-proxy-agent'], /^$/],
  [AWS, ['octokit'], /^$/],
  [GITHUB, ['@aws-sdk/client-s3'], /^$/],
  [GITHUB, ['@octokit/rest'], readsVariables ? /^$/ : /Octokit ignores the proxy under Node/],
])('with the service %s and the packages %j, a run says %s', async (service, packages, said) => {
  const user = newUser();
  for (const key of ['key-id', 'key']) await user.set(key, `${key}-${TOKEN}`);
  expect((await user.cli(['service', 'add', ...service.split(' ')])).status).toBe(0);
  const dependencies = Object.fromEntries(packages.map((name) => [name, '*']));
  user.write('package.json', `\uFEFF${JSON.stringify({ dependencies })}`);
  expect((await user.cli(['run', '--', 'true'])).stderr).toMatch(said);
});
