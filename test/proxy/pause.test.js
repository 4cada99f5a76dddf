import { expect, test } from 'vitest';
import { needsPause } from '../../proxy/connection/tunnel.ts';

test.each([
  ['https-proxy-agent 5', { Host: 'a', Connection: 'close' }, true],
  ['https-proxy-agent 7', { Host: 'a', 'Proxy-Connection': 'close' }, true],
  ['curl', { Host: 'a', 'User-Agent': 'curl', 'Proxy-Connection': 'Keep-Alive' }, false],
  ['undici', { host: 'a', connection: 'close' }, false],
])('only a client that needs it waits for the answer to its hello: %s', (_, sent, waits) => {
  const pairs = Object.entries(sent);
  const headers = Object.fromEntries(pairs.map(([name, value]) => [name.toLowerCase(), value]));
  expect(needsPause({ rawHeaders: pairs.flat(), headers })).toBe(waits);
});
