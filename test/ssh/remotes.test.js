import { expect, test } from 'vitest';
import { overHttps } from '../../src/run/ssh/remotes.ts';
import { checked } from '../../src/services/catalog.ts';
import { withCredentials } from '../../src/services/credentials.ts';

test.each([
  [{ type: 'bearer', token: 'key' }, true],
  [{ type: 'github-app', app_id: 7, installation_id: 42, private_key: 'key' }, true],
  [{ type: 'aws-sigv4', access_key_id: 'key', secret_access_key: 'key' }, false],
  [{ type: 'passthrough' }, false],
])('a remote for SSH goes over HTTPS if the service can log git in: %j', async (auth, goes) => {
  const [service] = checked([{ name: 'git', host: 'git.example.com', auth }]);
  const services = [withCredentials(service, new Map([['key', 'value-0001']]))];
  const config = await overHttps([], { services, allowed: [] }, [], {});
  expect([...config.keys()]).toEqual(goes ? ['url.https://git.example.com/.insteadof'] : []);
});
