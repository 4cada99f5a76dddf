// What a refusal must know of git as a client.
import type { IncomingMessage } from 'node:http';
import type { Refusal } from '../refusal.js';

type Response = ReturnType<Refusal['toResponse']>;

/** git-lfs has another name, and shows a JSON body's `message` by itself. */
export const isFromGit = ({ headers }: IncomingMessage): boolean =>
  headers['user-agent']?.startsWith('git/') ?? false;

export const isPush = (request: IncomingMessage): boolean =>
  isFromGit(request) && /.\/(?:info\/refs\?service=)?git-receive-pack$/.test(request.url ?? '');

/** git shows a body only if it is plain text. */
export function asGitResponse({ status, headers, body }: Response): Response {
  const text = `${(JSON.parse(body) as { message: string }).message}\n`;
  const length = String(Buffer.byteLength(text));
  return {
    status,
    headers: { ...headers, 'Content-Type': 'text/plain; charset=utf-8', 'Content-Length': length },
    body: text,
  };
}
