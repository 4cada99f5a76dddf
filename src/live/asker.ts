// The questions of `watch`, one at a time, on the last lines of a terminal.
import { basename } from 'node:path';
import type { Writable } from 'node:stream';
import { printable } from '../cli/terminal.js';
import { reasonOf } from '../errors.js';
import { parseSecret } from '../project/bindings.js';
import { Grants } from '../project/grants.js';
import { allowHosts, parseAllowed } from '../services/allowed.js';
import type { Question, Verdict } from './protocol.js';
import type { LiveRun } from './registry.js';

interface Asked {
  run: LiveRun;
  question: Question;
  reply: (verdict: Verdict) => void;
}

/** The agent decides when a question comes, so a key that was meant for another must not answer it. */
const DEAF_MS = 400;
const CLEAR = '\r\x1b[K';

export class Asker {
  #queue: Asked[] = [];
  #shownAt = 0;
  #typed = '';

  constructor(
    private readonly vaultDir: string,
    private readonly output: Writable,
  ) {}

  ask(asked: Asked): void {
    if (this.#queue.push(asked) === 1) this.#show();
  }

  /** Someone else has answered, or with no `id`, the run has ended. */
  withdraw(runId: string, id?: number): void {
    const [current] = this.#queue;
    this.#queue = this.#queue.filter(
      ({ run, question }) => run.id !== runId || (id ?? question.id) !== question.id,
    );
    if (this.#queue[0] === current) return;
    this.output.write(`${CLEAR}  (no longer asked)\n`);
    this.#show();
  }

  /** Has a line printed above the question's own. */
  above(print: () => void): void {
    if (this.#queue.length > 0) this.output.write(CLEAR);
    print();
    this.#prompt();
  }

  /** An answer is one letter, and then Enter. */
  hear(keys: string): void {
    const [current] = this.#queue;
    if (!current) return;
    for (const key of keys.toLowerCase()) {
      if (key === '\r' || key === '\n') {
        if (this.#typed) return this.#answer(current, this.#typed);
      } else if (key === '\x7f' || key === '\b') this.#typed = '';
      else if (
        !this.#typed &&
        performance.now() - this.#shownAt >= DEAF_MS &&
        lettersFor(current).includes(key)
      )
        this.#typed = key;
    }
    this.#prompt();
  }

  #show(): void {
    const [current] = this.#queue;
    if (!current) return;
    const { host, secret, warning } = current.question;
    const who = `${current.run.id} (${basename(current.run.project)})`;
    const what = secret ? `send ${secret.variable} to ${host}` : `reach ${host}`;
    this.output.write(
      `\x07${printable(`${who} wants to ${what}${warning ? `. WARNING: ${warning}` : ''}`)}\n`,
    );
    [this.#shownAt, this.#typed] = [performance.now(), ''];
    this.#prompt();
  }

  #prompt(): void {
    const [current] = this.#queue;
    if (!current) return;
    const always = lettersFor(current).includes('a') ? ' [a]lways,' : '';
    this.output.write(
      `${CLEAR}  Allow for this [r]un, this [p]roject,${always} or [n]o? ${this.#typed}`,
    );
  }

  #answer(asked: Asked, letter: string): void {
    this.#prompt();
    this.output.write('\n');
    this.#queue.shift();
    this.#show();
    if (letter === 'n' || letter === 'r') return asked.reply(letter === 'r' ? 'run' : 'no');
    this.#store(asked, letter).then(
      () => {
        const list = asked.question.secret ? 'bind' : letter === 'a' ? 'allow' : 'allow --project';
        this.above(() =>
          this.output.write(`  saved in your vault folder. See: agent-vault ${list} --list\n`),
        );
        asked.reply('stored');
      },
      (error: unknown) => {
        this.above(() => this.output.write(`  allowed for this run alone: ${reasonOf(error)}\n`));
        asked.reply('run');
      },
    );
  }

  async #store({ run, question: { host, secret } }: Asked, letter: string): Promise<void> {
    const grants = new Grants(this.vaultDir, run.project);
    if (secret) return grants.bind({ ...parseSecret(secret.binding), files: secret.files });
    const hosts = [parseAllowed(host, 'That')];
    return letter === 'a' ? allowHosts(this.vaultDir, hosts) : grants.allow(hosts);
  }
}

/** A key is one project's. For all of them, there are services. */
const lettersFor = ({ question }: Asked) => (question.secret ? 'rpn' : 'rpan');
