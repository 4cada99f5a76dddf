// The device authorization grant (RFC 8628).
import { setTimeout as sleep } from 'node:timers/promises';
import { type Reply, textIn } from '../../../proxy/auth/tokens/reply.js';
import { Failure } from '../../errors.js';
import type { Session } from './session.js';

const GRANT = 'urn:ietf:params:oauth:grant-type:device_code';
const STEP_SECONDS = 5;

const seconds = (given: unknown, usual: number) =>
  typeof given !== 'object' && Number(given) > 0 ? Number(given) : usual;

export async function byDevice(session: Session, url: URL): Promise<Reply> {
  const { fields, status } = await session.post(url, {
    client_id: session.clientId,
    ...session.asking,
  });
  const code = textIn(fields, 'device_code');
  // The last is Google's spelling.
  const [page] = ['verification_uri_complete', 'verification_uri', 'verification_url'].flatMap(
    (name) => textIn(fields, name) ?? [],
  );
  if (!code || !page) throw session.refused(url.host, { fields, status });
  session.show(page, textIn(fields, 'user_code'));

  const deadline = Date.now() + seconds(fields.expires_in, 600) * 1000;
  let interval = seconds(fields.interval, STEP_SECONDS);
  while (Date.now() < deadline) {
    await sleep(interval * 1000);
    const reply = await session.post(session.tokenUrl, { grant_type: GRANT, device_code: code });
    const { error } = reply.fields;
    if (error === 'expired_token') break;
    if (error === 'slow_down' || reply.status >= 500) interval += STEP_SECONDS;
    else if (error !== 'authorization_pending') return reply;
  }
  throw new Failure('LOGIN_FAILED', 'The code expired before it was entered', 'Try again.');
}
