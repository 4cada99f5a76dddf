// An OAuth client's request to its authorization server.
import { percentEncode } from '../../scrub/spellings.js';
import type { Header } from '../../types.js';
import type { Call } from '../types.js';
import { type Reply, replyOf, textIn } from './reply.js';

export const FORM: Header[] = [
  ['Content-Type', 'application/x-www-form-urlencoded'],
  ['Accept', 'application/json'],
  ['User-Agent', 'agent-vault'],
];

/** With these, the server has got past the question of who asks. */
const KNOWS_THE_CLIENT =
  /^(?:invalid_grant|invalid_scope|authorization_pending|slow_down|access_denied|expired_token)$/;

export class OAuthClient {
  /** The standard has every server take Basic, and some take the secret only in the form. */
  #style: 'basic' | 'form' | undefined;

  constructor(
    private readonly id: string,
    private readonly secret: string | undefined,
  ) {}

  async post(ask: Call['ask'], url: URL, form: Record<string, string>): Promise<Reply> {
    const { id, secret } = this;
    const send = async (headers: Header[], more: Record<string, string>) =>
      replyOf(
        await ask(url, [...FORM, ...headers], String(new URLSearchParams({ ...form, ...more }))),
      );
    if (secret === undefined) return send([], { client_id: id });
    const inForm = () => send([], { client_id: id, client_secret: secret });
    if (this.#style === 'form') return inForm();
    const pair = Buffer.from(`${percentEncode(id)}:${percentEncode(secret)}`).toString('base64');
    const first = await send([['Authorization', `Basic ${pair}`]], {});
    if (knowsTheClient(first)) this.#style = 'basic';
    if (this.#style || first.status >= 429) return first;
    const second = await inForm();
    if (knowsTheClient(second)) this.#style = 'form';
    return second;
  }
}

function knowsTheClient({ status, fields }: Reply): boolean {
  const error = textIn(fields, 'error');
  return error === undefined ? status < 300 : KNOWS_THE_CLIENT.test(error);
}
