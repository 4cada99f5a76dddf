// AWS's own clients, with AWS's own host names. MinIO plays S3, and botocore checks the rest.
import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { newApiUser } from '../support/api.js';
import { makeCertificates } from '../support/certificates.js';
import { root } from '../support/cli.js';
import { listen } from '../support/listen.js';
import { engine, newSandboxUser } from '../support/sandbox.js';
import {
  ACCOUNT,
  hasBotocore,
  hasMinio,
  REGISTRY_CLIENTS,
  SESSION,
  sha256,
  startMinio,
  startVerifier,
} from './support.js';

const S3 = 's3.eu-west-1.amazonaws.com';
const NO_METADATA = { AWS_EC2_METADATA_DISABLED: 'true' };
const IDENTITY = `<GetCallerIdentityResponse><GetCallerIdentityResult><Account>000000000000</Account></GetCallerIdentityResult></GetCallerIdentityResponse>`;
const canRun = process.env.TESTBED_OUTSIDE && hasBotocore && hasMinio && existsSync('/usr/bin/aws');

describe.skipIf(!canRun)("AWS's clients", () => {
  let minio, verifier, certificates;
  beforeAll(async () => {
    verifier = startVerifier();
    certificates = makeCertificates(['*.eu-west-1.amazonaws.com', `*.${S3}`]);
    minio = await startMinio(S3);
  });
  afterAll(() => (verifier.stop(), minio.stop()));

  async function setUp(newUser) {
    const others = verifier.handler((_, response) => response.end(IDENTITY));
    const api = await listen(certificates, (request, response) =>
      (request.headers.host.endsWith(S3) ? minio.relay : others)(request, response),
    );
    onTestFinished(api.close);
    const user = newUser({ ...NO_METADATA, HTTPS_PROXY: `http://127.0.0.1:${api.proxyPort}` });
    // Debian's CLI goes before any other.
    mkdirSync(join(user.home, 'bin'));
    symlinkSync('/usr/bin/aws', join(user.home, 'bin/aws'));
    user.env.PATH = `${user.home}/bin:${user.env.PATH}`;
    writeFileSync(user.env.NODE_EXTRA_CA_CERTS ?? user.env.SSL_CERT_FILE, certificates.ca);
    user.addKey = async () => {
      await user.set('aws-id', ACCOUNT.id);
      await user.set('aws-secret', ACCOUNT.secret);
      const keys = ['--access-key-id-key', 'aws-id', '--secret-access-key-key', 'aws-secret'];
      await user.cli(['service', 'add', 'aws', '--region', 'eu-west-1', ...keys]);
    };
    return { api, user };
  }

  test.for(['host', 'container'])(
    'the JavaScript SDK uploads, presigns and calls STS: %s',
    async (mode, { skip }) => {
      if (mode === 'container' && !engine) skip();
      const { api, user } = await setUp(mode === 'host' ? newApiUser : newSandboxUser);
      await user.addKey();
      user.write('sdk.cjs', readFileSync(join(root, 'test/aws/sdk.cjs')));
      const modules = `${REGISTRY_CLIENTS}/node_modules`;
      const inside = [
        '--mount',
        `${modules}:/opt/clients/node_modules:ro`,
        '--env',
        'AWS_EC2_METADATA_DISABLED',
        '--env',
        'NODE_PATH=/opt/clients/node_modules',
      ];
      user.own?.();
      const args = [
        'run',
        ...(mode === 'host' ? [] : inside),
        '--',
        'node',
        'sdk.cjs',
        `sdk-${mode}`,
        mode,
      ];
      const { stdout, stderr } = await user.cli(args, {
        env: { NODE_PATH: modules, AWS_PROFILE: 'other' },
      });
      expect(stdout, stderr).not.toBe('');
      const got = JSON.parse(stdout);
      expect(got).toMatchObject({
        whole: true,
        stream: true,
        parts: true,
        presigned: true,
        account: '000000000000',
        role: 'minting_denied',
      });
      expect(got.url).toContain('X-Amz-Credential=__agent-vault.aws-id__');
      expect(got.env).not.toHaveProperty('AWS_PROFILE');
      expect(api.seen.map(({ headers }) => headers['content-encoding'])).toContain('aws-chunked');
      expect(api.seen.filter(({ url }) => url.includes('partNumber'))).toHaveLength(3);
      const log = await user.log();
      expect(log.filter(({ decision }) => decision !== 'injected')).toMatchObject([
        { reason: 'minting_denied' },
      ]);
      for (const value of Object.values(ACCOUNT))
        expect(stdout + stderr + JSON.stringify(log)).not.toContain(value);
    },
  );

  test('the CLI copies a file in parts, and back', async () => {
    const { api, user } = await setUp(newApiUser);
    await user.addKey();
    const data = randomBytes(9 * 2 ** 20);
    user.write('up', data);
    const { status, stderr } = await user.sh(
      'aws s3 mb s3://cli && aws s3 cp up "s3://cli/a b+é" && aws s3 cp "s3://cli/a b+é" down',
    );
    expect(status, stderr).toBe(0);
    expect(sha256(readFileSync(join(user.project, 'down')))).toBe(sha256(data));
    expect(api.seen.filter(({ url }) => url.includes('partNumber'))).toHaveLength(2);
  });

  test('the CLI shows the cure, which takes the credentials of a profile', async () => {
    const { api, user } = await setUp(newApiUser);
    const identity = 'aws sts get-caller-identity --query Account';
    const bound = ['AWS_ACCESS_KEY_ID', 'AWS_SECRET_ACCESS_KEY'].flatMap((name) => [
      '--secret',
      `${name}@sts.eu-west-1.amazonaws.com`,
    ]);
    const env = {
      AWS_ACCESS_KEY_ID: ACCOUNT.id,
      AWS_SECRET_ACCESS_KEY: ACCOUNT.secret,
      AWS_REGION: 'eu-west-1',
    };
    const refused = await user.sh(identity, bound, { env });
    expect(refused.stderr).toMatch(/\(aws_service_missing\).*run: agent-vault service add aws\n/);
    expect(api.seen).toEqual([]);

    mkdirSync(join(user.home, '.aws'));
    const session = join(user.home, 'session.json');
    const { id: AccessKeyId, secret: SecretAccessKey, token: SessionToken } = SESSION;
    const Expiration = new Date(Date.now() + 3_600_000);
    writeFileSync(
      session,
      JSON.stringify({ Version: 1, AccessKeyId, SecretAccessKey, SessionToken, Expiration }),
    );
    writeFileSync(
      join(user.home, '.aws/config'),
      `[profile dev]\nregion = eu-west-1\ncredential_process = cat ${session}\n`,
    );
    expect(await user.cli(['service', 'add', 'aws', '--profile', 'dev'])).toMatchObject({
      status: 0,
      stderr: '',
    });
    const { stdout, stderr } = await user.sh(`${identity}; env`);
    expect(stdout, stderr).toMatch(/^"000000000000"/);
    expect(api.seen[0].headers['x-amz-security-token']).toBe(SESSION.token);
    const log = await user.log();
    expect(log.at(-1)).toMatchObject({ decision: 'injected', keys: ['aws-profile:dev'] });
    const stored = readFileSync(join(user.vaultDir, 'services.yaml'), 'utf8');
    for (const value of Object.values(SESSION))
      expect(stdout + stored + JSON.stringify(log)).not.toContain(value);
  });
});
