// Whether a signature is given: a pure function of the request, the connection's binding and the policy.
import { isAmong, isSignedBy, parseKey } from './keys.js';
import { vouchesFor } from './known-hosts.js';
import type { Bind, Purpose } from './requests.js';
import type { Login, Refusal, SshPolicy } from './types.js';

/** A session that a host has signed for. */
export interface Binding extends Bind {
  /** The named hosts that have its key. Without one, its signature was not even checked. */
  logins: Login[];
}

export type Verdict = ({ agent: string } | { reason: Refusal }) & { login?: Login | undefined };

/** Gives nothing if a named host's key did not make the signature. */
export function checkBinding(bind: Bind, { logins }: SshPolicy): Binding | undefined {
  const key = parseKey(bind.hostKey);
  const named = logins.filter(({ known }) => key && vouchesFor(known, key));
  const isForged = key && named.length > 0 && !isSignedBy(key, bind.session, bind.signature);
  return isForged ? undefined : { ...bind, logins: named };
}

export function decide(
  { key, purpose }: { key: Buffer; purpose: Purpose },
  binding: Binding | undefined,
  { signer }: SshPolicy,
): Verdict {
  if (binding?.isForwarded) return { reason: 'ssh_forwarded', login: binding.logins[0] };
  if (purpose.kind === 'other') return { reason: 'ssh_other_signing' };
  if (purpose.kind === 'git') {
    if (!signer) return { reason: 'ssh_git_signing_off' };
    return signer.key.equals(key) ? { agent: signer.agent } : { reason: 'ssh_other_key' };
  }
  const { session, hostKey, user } = purpose;
  if (!binding) return { reason: 'ssh_not_bound' };
  if (!binding.session.equals(session) || hostKey?.equals(binding.hostKey) === false)
    return { reason: 'ssh_bad_binding' };
  const [first] = binding.logins;
  if (!first) return { reason: 'ssh_host_not_named' };
  const asUser = binding.logins.filter((one) => (one.user ?? user) === user);
  if (asUser.length === 0) return { reason: 'ssh_user_not_named', login: first };
  const login = asUser.find(({ keys }) => !keys || isAmong(key, keys));
  return login ? { agent: login.agent, login } : { reason: 'ssh_other_key', login: first };
}
