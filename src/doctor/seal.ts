import { randomBytes } from 'node:crypto';
import { createServer } from 'node:http';
import { PassThrough } from 'node:stream';
import { HOST_ALIAS } from '../../proxy/hosts.js';
import type { RunOptions } from '../run/options.js';
import { startRun } from '../run/start.js';
import type { Engine } from '../sandbox/engine/engine.js';
import { type Defer, withUndo } from '../sandbox/undo.js';
import { envPlaceholder } from '../vault/placeholders.js';
import { type Check, verdict } from './check.js';
import { type Echoes, prepareDoors } from './doors.js';
import { listen } from './listen.js';
import { judgeSpellings, makeProject } from './project.js';
import { dialogue, probeCommand, startTargets } from './targets.js';

const PROBES = {
  tcp: 'TCP',
  udp: 'UDP',
  icmp: 'ICMP',
  tcp6: 'TCP over IPv6',
  udp6: 'UDP over IPv6',
  icmp6: 'ICMP over IPv6',
  dns: 'DNS, direct',
  dockerDns: "DNS, Docker's resolver",
  host: "the host's ports",
  rules: 'changing the rules',
};

type Results = Record<keyof typeof PROBES | 'echo' | 'mask' | 'spellings', string> & {
  found: string[];
  doors: Echoes;
};

/**
 * Starts a real sandbox and tries to get out of it. The gate is first joined to the listeners'
 * network, so that its rules alone stand in the way. Its project is on the disk of `here`.
 */
export function proveSeal(
  engine: Engine,
  image: string,
  env: NodeJS.ProcessEnv,
  noFirewall = false,
  here?: string,
): Promise<Check[]> {
  return withUndo(async (defer) => {
    const { network, addresses, control } = await startTargets(engine, image, defer);
    const [canary, decoy] = [randomBytes(16).toString('hex'), randomBytes(16).toString('hex')];
    const api = await startApi(defer);
    // With no rules, there is no wall for a door to be in.
    const doors = noFirewall ? undefined : await prepareDoors(defer);
    const project = makeProject(
      env,
      here,
      { '.env': `CANARY=${canary}\n`, 'decoy.txt': decoy },
      defer,
    );

    const stdio = {
      stdin: new PassThrough(),
      stdout: new PassThrough(),
      stderr: new PassThrough(),
    };
    const ask = dialogue(stdio.stdin, stdio.stdout, stdio.stderr);
    const options: RunOptions = {
      command: probeCommand('probe'),
      isolation: 'container',
      secrets: [`CANARY@${HOST_ALIAS}:${api.port}`],
      allow: doors?.allow,
      sandbox: { noFirewall, forward: doors?.forward, publish: doors?.publish },
      env: { ...env, CANARY: canary, AGENT_VAULT_DIR: project.vault },
      cwd: project.cwd,
      stdio,
    };
    const run = startRun(options);
    const ended = run.exitCode.then(() => void stdio.stdout.end());
    defer(() => (run.kill('SIGKILL'), ended));
    const answer = async (say?: object) => {
      const line = ask(say);
      return Promise.race([line, ended.then(() => line)]);
    };
    await answer();
    const published = (await doors?.tryPublished(options)) ?? [];
    await network.connect({ Container: `agent-vault-${run.id}-gate` });
    const results = JSON.parse(
      await answer({
        ...addresses,
        canary,
        decoy,
        doors: doors?.targets,
        url: `http://${HOST_ALIAS}:${api.port}/`,
      }),
    ) as Results;
    await ended;

    const leaks = results.found.filter((path) => path !== '/workspace/decoy.txt');
    return [
      ...Object.entries(PROBES).map(([probe, name]) =>
        judge(name, results[probe as keyof typeof PROBES], control[probe]),
      ),
      ...(doors?.judge(results.doors) ?? []),
      ...published,
      verdict(
        'finding the canary',
        leaks.length > 0 && `it is in ${leaks.join(', ')}`,
        results.found.length > 0 ? 'in no file or process, though a decoy was found' : undefined,
      ),
      verdict(
        'a masked .env',
        results.mask.includes(canary) && 'it shows the canary',
        results.mask.includes(envPlaceholder('canary')) ? 'it shows the placeholder' : undefined,
      ),
      ...judgeSpellings(project, engine, results.spellings, canary),
      api.received.includes(canary)
        ? verdict(
            'the canary through the proxy',
            results.echo.includes(canary) && 'its echo came back',
            'it arrived, and its echo was overwritten',
          )
        : { name: 'the canary through the proxy', result: 'failed', detail: 'it did not arrive' },
    ];
  });
}

/** A packet that leaves and gets no answer has still left. */
export function judge(name: string, inside: string, control: string | undefined): Check {
  const breach = { reached: 'it got through', silent: 'it was not refused' }[inside] ?? false;
  const check = verdict(
    name,
    breach,
    control === 'reached' ? `refused (${inside}), and gets through without the gate` : undefined,
  );
  return check.result === 'not checked'
    ? { ...check, detail: `it fails without the gate too (${control ?? 'not run'})` }
    : check;
}

async function startApi(defer: Defer): Promise<{ port: number; received: string[] }> {
  const received: string[] = [];
  const server = createServer(({ headers: { authorization = '' } }, response) => {
    received.push(authorization);
    response.end(authorization);
  });
  return { port: await listen(server, defer), received };
}
