// A run as `ps`, `exec`, `stop` and `watch` meet it.
import { Failure } from '../../errors.js';
import { Desk } from '../../live/desk.js';
import { notifyDesktop } from '../../live/desktop.js';
import type { LogEntry } from '../../log/format.js';
import { urlOf } from '../../project/ports.js';
import { terminalOf } from '../../sandbox/streams/terminal.js';
import { Appeals } from './appeals.js';
import type { Running } from '../context.js';
import { redactor } from '../environment.js';
import type { Plan } from '../plan/plan.js';
import type { Recorder } from './recorder.js';
import type { UnboundFinder } from './unbound.js';

type Parts = Pick<Running, 'policy' | 'control' | 'herald' | 'ports'> & {
  recorder: Recorder;
  finder: UnboundFinder;
  onLog: ((entry: LogEntry) => void) | undefined;
};

export function appear(
  { vaultDir, sandbox, env, command, stdio, policy: { project } }: Plan,
  { policy, control, herald, ports, recorder, finder, onLog }: Parts,
): { appeals: Appeals; leave: () => void } {
  const desk = new Desk(vaultDir);
  // A script's run is nobody's business on the desktop.
  const isPersons = sandbox?.overview || terminalOf(stdio ?? process);
  const appeals = new Appeals({
    project,
    desk,
    policy,
    finder,
    isClean: (text) => recorder.isClean(text),
    announce: herald.announce,
    notifyDesktop: (text) => isPersons && notifyDesktop(text, { env, project }),
  });
  herald.onAnnounce = (notice) => desk.broadcast({ notice });
  recorder.onEntry = (request) => (desk.broadcast({ request }), onLog?.(request));
  desk.open(
    {
      id: control.runId,
      project,
      command: command.map(String).map(redactor(policy.latest)),
      sandbox: sandbox && {
        folder: sandbox.workspace.project,
        root: sandbox.workspace.root,
        engine: sandbox.endpoint.url,
      },
    },
    {
      ports: async () => ({
        ports: (await ports?.listening()) ?? [],
        published: ports?.publisher.published ?? [],
      }),
      async publish(publication) {
        if (!ports)
          throw new Failure(
            'USAGE',
            'That run is on the host, so its ports are your own already',
            `Open http://localhost:${publication.port}`,
          );
        await ports.publisher.publish(publication, 'agent-vault publish');
        herald.announce(`the sandbox's port ${publication.port} is at ${urlOf(publication)}`);
      },
      stop: () => control.stop(),
      answer: (id, verdict) => appeals.answer(id, verdict),
      backlog: () => [
        ...[...herald.announced].map((notice) => ({ notice })),
        ...appeals.questions.map((question) => ({ question })),
      ],
    },
  );
  return { appeals, leave: () => desk.close() };
}
