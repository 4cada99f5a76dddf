import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { matchesHost } from '../../proxy/hosts.ts';
import { besideAwsService } from '../../src/services/aws/environment.ts';
import { commandToSignFor } from '../../src/services/aws/hosts.ts';
import { Profile } from '../../src/services/aws/profile.ts';
import { parseServices } from '../../src/services/parse.ts';
import { policyOf } from '../proxy/support.js';
import { newApiUser, startApi } from '../support/api.js';
import { newUser, scratch } from '../support/cli.js';
import { engine, newSandboxUser } from '../support/sandbox.js';
import { awsService, KEYS, SESSION, signed } from './support.js';

const [{ pattern }] = policyOf({ services: [awsService('*.amazonaws.com')] }).services;

test("the wildcard covers AWS's own APIs, and no host that a stranger can rent", () => {
  const covers = (name) => matchesHost(pattern, `${name}.amazonaws.com`);
  const own = `sts iam.us-gov sqs.eu-west-1 api.ecr.us-gov-west-1 runtime.sagemaker.us-east-1 a.b.s3 a.s3.eu-west-1
    a.s3-eu-west-1 a.s3.dualstack.eu-west-1 a.s3-accelerate 000000000000.ddb.eu-west-1 eu-west-1.queue`;
  const rented = `ec2-203-0-113-1.compute-1 ec2-203-0-113-1.eu-west-1.compute a-1.eu-west-1.elb a-1.elb.eu-west-1
    abc.execute-api.eu-west-1 api.execute-api.eu-west-1 a.s3-website-eu-west-1 a.s3-website.eu-west-1
    a-1.s3-object-lambda.eu-west-1 search-a.eu-west-1.es abc.appsync-api.eu-west-1 a.b.eu-west-1.rds`;
  expect(own.split(/\s+/).filter((name) => !covers(name))).toEqual([]);
  expect(rented.split(/\s+/).filter(covers)).toEqual([]);
  expect(matchesHost(pattern, 'sts.amazonaws.com.example.com')).toBe(false);
  const other = { host: '*.amazonaws.com', auth: { type: 'passthrough' } };
  const [plain] = policyOf({ services: [other] }).services;
  expect(matchesHost(plain.pattern, 'sqs.eu-west-1.amazonaws.com')).toBe(false);
});

test.each([
  [{}, 'access_key_id is missing, and so is a profile'],
  [{ access_key_id: 'a' }, 'secret_access_key is missing'],
  [{ ...KEYS, profile: 'dev' }, 'access_key_id does not go with a profile'],
  [{ ...KEYS, secret_access_key: SESSION.secret }, 'must name a secret'],
  [{ profile: '--debug' }, "must be a profile's name"],
  [{ ...KEYS, regions: [] }, 'needs an item'],
  [{ ...KEYS, region: 'us-east-1', regions: ['eu-west-1'] }, 'must be one of the regions'],
  [{ ...KEYS, services: ['S3'] }, 'as in s3'],
  [{ ...KEYS, mint: ['sts'] }, 'as in sts:AssumeRole'],
])('a bad service is refused: %#', (auth, fault) => {
  const text = JSON.stringify({ services: [awsService('example.com', auth)] });
  expect(() => parseServices(text, 'file')).toThrow(fault);
});

test("the user's region wins, and the variables of other credentials go", () => {
  const ours = { AWS_ACCESS_KEY_ID: 'placeholder', AWS_REGION: 'ours', AWS_DEFAULT_REGION: 'ours' };
  const passed = {
    AWS_DEFAULT_REGION: 'mine',
    AWS_PROFILE: 'a',
    AWS_SESSION_TOKEN: 'b',
    TZ: 'UTC',
  };
  expect(besideAwsService(passed, ours)).toEqual({
    ...ours,
    AWS_REGION: 'mine',
    AWS_DEFAULT_REGION: 'mine',
    TZ: 'UTC',
  });
});

/** A program in the AWS CLI's place, which counts its calls. */
function standIn(folder = scratch()) {
  mkdirSync(folder, { recursive: true });
  const [program, calls] = [join(folder, 'aws'), join(folder, 'calls')];
  writeFileSync(calls, '');
  const does = (script) =>
    writeFileSync(program, `#!/bin/sh\necho >>${calls}\n${script}\n`, { mode: 0o755 });
  const gives = (id, minutes = 60) => {
    const Expiration = new Date(Date.now() + minutes * 60_000);
    does(
      `echo '${JSON.stringify({ AccessKeyId: id, SecretAccessKey: SESSION.secret, SessionToken: SESSION.token, Expiration })}'`,
    );
  };
  const profile = new Profile({ cwd: '/', env: { PATH: folder } }, 'dev');
  return { does, gives, profile, count: () => readFileSync(calls).length };
}

test('a profile is read once for many requests, and again before it expires', async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers());
  const aws = standIn();
  const after = async (minutes) => {
    vi.setSystemTime(Date.now() + minutes * 60_000);
    return (await aws.profile.credentials()).accessKeyId;
  };
  aws.gives('first', 15);
  expect(new Set(await Promise.all(Array(100).fill(0).map(after)))).toEqual(new Set(['first']));
  expect([await after(9), aws.count()]).toEqual(['first', 1]);
  aws.does('exit 1');
  expect([await after(2), aws.count()]).toEqual(['first', 2]);
  await expect(after(5)).rejects.toThrow('gave no credentials');
  aws.gives('second');
  expect(await after(1)).toBe('second');
});

test.each([
  [undefined, 'Install version 2.9'],
  ['echo "Invalid choice, valid choices are" >&2; exit 2', 'Install version 2.9'],
  [
    'echo "The config profile (dev) could not be found" >&2; exit 253',
    'aws configure --profile dev',
  ],
  ['echo "Error loading SSO Token" >&2; exit 253', 'aws sso login --profile dev'],
  [`echo ${SESSION.secret}; echo ${SESSION.secret} >&2`, 'export-credentials --profile dev'],
])('a profile that fails names the next step, and no value: %#', async (script, hint) => {
  const aws = standIn();
  if (script) aws.does(script);
  const error = await aws.profile.credentials().catch((thrown) => thrown);
  expect(error.hint).toContain(hint);
  expect(error.message + error.hint).not.toContain(SESSION.secret);
});

test('a run asks the AWS CLI only when it must sign, and never one in the project', async () => {
  const api = await startApi((request, response) => response.end(request.headers.authorization));
  const user = newApiUser();
  const [own, planted] = [join(user.home, 'bin'), join(user.project, 'bin')].map(standIn);
  own.gives(SESSION.id);
  planted.gives('planted');
  user.env.PATH = `${user.project}/bin:${user.home}/bin:${user.env.PATH}`;
  const host = `localhost:${api.port}`;
  await user.cli([
    'service',
    'add',
    'aws',
    '--host',
    host,
    '--profile',
    'dev',
    '--regions',
    'eu-west-1',
  ]);
  const before = own.count();
  expect((await user.sh('echo $AWS_REGION')).stdout).toBe('eu-west-1\n');
  expect(own.count()).toBe(before);
  const request = `curl -s -H '${`Authorization: ${signed('s3').Authorization}`}' https://${host}/`;
  const { stdout } = await user.sh(`${request}; ${request}`);
  expect(api.seen[1].headers.authorization).toContain(SESSION.id);
  expect(stdout).toContain(`Credential=${'*'.repeat(SESSION.id.length)}/`);
  expect([own.count() - before, planted.count()]).toEqual([1, 0]);
});

test.skipIf(!engine)('a sandbox gets no AWS CLI run from a folder that it mounts', async () => {
  const api = await startApi((_, response) => response.end());
  const user = newSandboxUser();
  const [own, mounted] = ['bin', 'tools'].map((name) => standIn(join(user.home, name)));
  own.gives(SESSION.id);
  mounted.gives('mounted');
  user.env.PATH = `${user.home}/bin:${user.env.PATH}`;
  const host = `host.docker.internal:${api.plainPort}`;
  await user.cli(['service', 'add', 'aws', '--host', host, '--profile', 'dev']);
  user.env.PATH = `${user.home}/tools:${user.env.PATH}`;
  const request = `curl -s -H 'Authorization: ${signed('s3').Authorization}' http://${host}/`;
  const { stderr } = await user.sh(request, ['--mount', `${user.home}/tools:/opt/tools:rw`]);
  expect(api.seen[0]?.headers.authorization, stderr).toContain(SESSION.id);
  expect(mounted.count()).toBe(0);
});

test('a run whose AWS key has become a placeholder names the cure at its start', async () => {
  const user = newApiUser({ AWS_SECRET_ACCESS_KEY: SESSION.secret });
  await user.set('aws-secret-access-key', SESSION.secret);
  const [, cure] = /agent-vault (service add aws.*)/.exec((await user.sh('true')).stderr);
  await user.cli(cure.split(' '));
  expect((await user.sh('true')).stderr).not.toContain('service add');
});

test('the command that a refusal names for another host adds its service', async () => {
  const user = newUser();
  const [, ...args] = commandToSignFor({ host: 's3.example.com', port: 9000 })
    .replaceAll("'", '')
    .split(' ');
  const added = await user.cli([...args, '--services', 's3, sts', '--mint', 'sts:AssumeRole']);
  expect(added.stderr).toContain('agent-vault set s3-example-com-key-id');
  const [service] = parseServices(
    readFileSync(join(user.vaultDir, 'services.yaml'), 'utf8'),
    '',
  ).services;
  expect(service).toMatchObject({
    pattern: { host: 's3.example.com', port: 9000 },
    auth: { type: 'aws-sigv4', services: ['s3', 'sts'], mint: ['sts:AssumeRole'] },
  });
});

test('a profile that was not named is told, and so is a key in the vault that could serve', async () => {
  const user = newUser({ AWS_PROFILE: 'work' });
  standIn(join(user.home, 'bin')).gives(SESSION.id);
  user.env.PATH = `${user.home}/bin:${user.env.PATH}`;
  await user.set('aws-secret-access-key', SESSION.secret);
  const { stderr } = await user.cli(['service', 'add', 'aws']);
  expect(stderr).toMatch(/profile "work".*--secret-access-key-key aws-secret-access-key/);
  expect((await user.cli(['service', 'list'])).stdout).toContain('profile work');
  expect(await user.cli(['service', 'add', 'aws', '--env', 'MINE'])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('--env does not go with a profile'),
  });
});
