// The ssh-agent that the sandbox sees. It holds no key, and passes on only what the policy grants.
import type { Duplex } from 'node:stream';
import { ask, keysOf } from './agent.js';
import { type Binding, checkBinding, decide } from './decide.js';
import { isAmong } from './keys.js';
import { type Bind, parseRequest, type Request } from './requests.js';
import type { SshEvent, SshPolicy } from './types.js';
import { Malformed, MESSAGE, message, messagesOf, strings, uint32 } from './wire.js';

const REFUSALS = {
  add: 'ssh_add_key',
  remove: 'ssh_remove_key',
  lock: 'ssh_lock',
  other: 'ssh_other_request',
  malformed: 'ssh_malformed',
} as const;

/** Answers one client, a request at a time, until it leaves. It never rejects. */
export async function serveAgent(
  stream: Duplex,
  policy: SshPolicy,
  record: (event: SshEvent) => void,
): Promise<void> {
  const left = new AbortController();
  stream.on('error', () => stream.destroy()).once('close', () => left.abort());
  const client = new Client(policy, record, left.signal);
  try {
    for await (const bytes of messagesOf(stream.iterator({ destroyOnReturn: false }))) {
      const answer = await client.answer(bytes);
      await new Promise((resolve) => stream.write(strings(answer), resolve));
    }
    stream.end();
  } catch (error) {
    if (error instanceof Malformed) record({ decision: 'denied', reason: 'ssh_malformed' });
    stream.destroy();
  }
}

class Client {
  #binding: Binding | undefined;
  /** The user's ssh-agent is told of it too, so that the limits of `ssh-add -h` hold. */
  #bindRequest: Buffer[] = [];

  constructor(
    private readonly policy: SshPolicy,
    private readonly record: (event: SshEvent) => void,
    private readonly left: AbortSignal,
  ) {}

  async answer(bytes: Buffer): Promise<Buffer> {
    const request = parseRequest(bytes);
    if (request.kind === 'bind') return this.#bind(request, bytes);
    if (request.kind === 'sign') return this.#sign(request, bytes);
    if (request.kind === 'list') return this.#list();
    return this.#refuse({ decision: 'denied', reason: REFUSALS[request.kind] });
  }

  #bind(bind: Bind, bytes: Buffer): Buffer {
    // Each further hop binds again, and the connection stays a forwarded one.
    if (this.#binding?.isForwarded) return message(MESSAGE.success);
    const binding = this.#binding ? undefined : checkBinding(bind, this.policy);
    if (!binding) return this.#refuse({ decision: 'denied', reason: 'ssh_bad_binding' });
    this.#binding = binding;
    if (binding.logins.length > 0 && !bind.isForwarded) this.#bindRequest = [bytes];
    return message(MESSAGE.success);
  }

  /** A host that is not named is shown the keys too, so that a login there is refused in the log. */
  async #list(): Promise<Buffer> {
    const { logins, signer } = this.policy;
    const named = this.#binding?.logins ?? [];
    const sources =
      named.length > 0
        ? named
        : [...logins, ...(signer ? [{ ...signer, keys: [signer.key] }] : [])];
    const listed: Buffer[] = [];
    let reason: SshEvent['reason'] = 'ssh_agent_empty';
    for (const agent of new Set(sources.map((one) => one.agent))) {
      const held = await keysOf(agent, this.left, this.#bindRequest).catch(() => undefined);
      if (!held) reason = 'ssh_agent_unreachable';
      const isLent = (key: Buffer) =>
        sources.some(({ agent: own, keys }) => own === agent && (!keys || isAmong(key, keys)));
      listed.push(...(held ?? []).filter((key) => isLent(key) && !isAmong(key, listed)));
    }
    if (listed.length === 0 && !this.left.aborted)
      this.record({ decision: 'failed', reason, login: named[0] });
    // A key's comment is often a path or an address of the user's.
    const entries = listed.map((key) => strings(key, 'agent-vault'));
    return message(MESSAGE.listed, uint32(listed.length), ...entries);
  }

  async #sign(request: Request & { kind: 'sign' }, bytes: Buffer): Promise<Buffer> {
    const { key, purpose } = request;
    const verdict = decide(request, this.#binding, this.policy);
    const about = {
      login: verdict.login,
      user: purpose.kind === 'login' ? purpose.user : undefined,
      isForGit: purpose.kind === 'git',
      key,
    };
    if ('reason' in verdict)
      return this.#refuse({ decision: 'denied', reason: verdict.reason, ...about });
    const requests = [...this.#bindRequest, bytes];
    const answer = await ask(verdict.agent, requests, this.left).catch(() => undefined);
    if (answer?.[0] !== MESSAGE.signed) {
      const reason = answer || this.left.aborted ? 'ssh_agent_declined' : 'ssh_agent_unreachable';
      return this.#refuse({ decision: 'failed', reason, ...about });
    }
    this.record({ decision: 'signed', ...about });
    return answer;
  }

  #refuse(event: SshEvent): Buffer {
    this.record(event);
    return message(MESSAGE.failure);
  }
}
