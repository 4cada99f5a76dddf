import { formatAuthority } from '../../hosts.js';
import type { DatabaseLogin } from '../../types.js';
import { type Call, LoginRefusal } from './types.js';

const A_PLACEHOLDER = /^__agent-vault\.[\w.-]+__$/;

export const isFor = ({ user: bound }: DatabaseLogin, user: Buffer): boolean =>
  bound === undefined || Buffer.from(bound).equals(user);

/** The login whose placeholder a client has given or proved. With none, its password is its own. */
export function chooseLogin(
  { logins }: Call,
  user: Buffer,
  isGiven: (placeholder: string) => boolean,
): DatabaseLogin | undefined {
  const given = logins.filter(({ placeholders }) => placeholders.some(isGiven));
  const login = given.find((one) => isFor(one, user));
  if (login || !given[0]) return login;
  const message = `That password is bound to the user "${given[0].user ?? ''}", and to no other.`;
  throw new LoginRefusal('placeholder_unbound', message);
}

/** The same for a password that the client has sent as it is. */
export function loginFor(call: Call, user: Buffer, password: string): DatabaseLogin | undefined {
  const login = chooseLogin(call, user, (placeholder) => placeholder === password);
  if (login || !A_PLACEHOLDER.test(password)) return login;
  const { host, port } = call.endpoint;
  const where = `${call.logins[0].protocol}://${formatAuthority(host, port)}`;
  throw new LoginRefusal(
    'placeholder_unbound',
    `That placeholder is not bound to this server. Ask the user to run, with its variable for NAME: agent-vault bind NAME@${where}`,
  );
}
