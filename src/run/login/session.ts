import type { OAuthClient } from '../../../proxy/auth/tokens/client.js';
import type { Reply } from '../../../proxy/auth/tokens/reply.js';

/** What a way to log in is given. It gives back the token endpoint's last reply. */
export interface Session {
  clientId: string;
  tokenUrl: URL;
  /** The scope, and the service's `params`. */
  asking: Record<string, string>;
  post: (url: URL, form: Record<string, string>) => ReturnType<OAuthClient['post']>;
  /** Sends the person to a page. */
  show: (url: string, code?: string) => void;
  /** The error for a server that said no. */
  refused: (host: string, reply: Reply) => Error;
}
