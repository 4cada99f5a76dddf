// The authorization code grant with PKCE, redirected to loopback (RFC 7636, RFC 8252).
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Reply } from '../../../proxy/auth/tokens/reply.js';
import { Failure, reasonOf } from '../../errors.js';
import type { Session } from './session.js';

const PATIENCE_MINUTES = 10;
const random = () => randomBytes(32).toString('base64url');

export async function byBrowser(session: Session, page: URL, redirect?: string): Promise<Reply> {
  const [state, verifier] = [random(), random()];
  const server = createServer();
  try {
    const back = await listen(server, redirect);
    const query = {
      // OpenID Connect gives no refresh token without it.
      ...(session.asking.scope?.split(' ').includes('offline_access') && { prompt: 'consent' }),
      ...Object.fromEntries(page.searchParams),
      ...session.asking,
      response_type: 'code',
      client_id: session.clientId,
      redirect_uri: back,
      state,
      code_challenge: createHash('sha256').update(verifier).digest('base64url'),
      code_challenge_method: 'S256',
    };
    session.show(new URL(`?${String(new URLSearchParams(query))}`, page).href);
    const { code, ...fields } = await redirected(server, state);
    if (!code) throw session.refused(page.host, { status: 302, fields });
    return await session.post(session.tokenUrl, {
      grant_type: 'authorization_code',
      code,
      redirect_uri: back,
      code_verifier: verifier,
    });
  } finally {
    server.close().closeAllConnections();
  }
}

/** Gives the redirect URL, spelt as the user has registered it. */
async function listen(server: Server, redirect: string | undefined): Promise<string> {
  const url = redirect !== undefined && URL.canParse(redirect) ? new URL(redirect) : undefined;
  const isLocal = ['localhost', '127.0.0.1', '[::1]'].includes(url?.hostname ?? '');
  if (redirect !== undefined && !(url?.protocol === 'http:' && isLocal)) {
    throw new Failure(
      'USAGE',
      '--redirect must be an http:// URL on localhost',
      'For example: --redirect http://localhost:8765/callback',
    );
  }
  const port = url ? Number(url.port || 80) : 0;
  try {
    await once(server.listen(port, url?.hostname === '[::1]' ? '::1' : '127.0.0.1'), 'listening');
  } catch (error) {
    throw new Failure(
      'LOGIN_FAILED',
      `Cannot listen on port ${port}: ${reasonOf(error)}`,
      'Stop what uses it, or register another port and name that in --redirect.',
    );
  }
  return redirect ?? `http://127.0.0.1:${(server.address() as AddressInfo).port}/callback`;
}

/** Any page can make the browser come here, so only a request with our `state` counts. */
function redirected(server: Server, state: string): Promise<Partial<Record<string, string>>> {
  return new Promise((resolve, reject) => {
    const late = new Failure(
      'LOGIN_FAILED',
      `No browser came back in ${PATIENCE_MINUTES} minutes`,
      'Try again. If the server rejects the redirect URL, name the registered one with --redirect.',
    );
    setTimeout(() => reject(late), PATIENCE_MINUTES * 60_000).unref();
    server.on('request', ({ url = '' }, response) => {
      const fields = Object.fromEntries(new URLSearchParams(url.replace(/^[^?]*/, '')));
      const isOurs = fields.state === state;
      response.writeHead(isOurs ? 200 : 400, { 'Content-Type': 'text/plain' });
      if (isOurs) response.once('close', () => resolve(fields));
      response.end(isOurs ? 'Go back to your terminal.\n' : 'This is not the login under way.\n');
    });
  });
}
