import type { IncomingMessage } from 'node:http';
import type { Duplex, Readable } from 'node:stream';
import { admit, checkToken, type Origin } from './policy/admit.js';
import { sendAuthorised } from './auth/authorise.js';
import { inAwsForm, refuseUnsignable } from './auth/aws/refusals.js';
import { OpenCall } from './auth/call.js';
import { fetchSecrets, keysIn } from './auth/fetched.js';
import type { AuthorisedService } from './auth/types.js';
import { prepareBody } from './http/body.js';
import { type Broker, noteRefusal } from './broker.js';
import type { Grant, Rules } from './policy/decide.js';
import { deliver } from './http/deliver.js';
import { INTERNAL_HOST } from './hosts.js';
import { refuseDenied } from './http/deny.js';
import { asGitResponse, isFromGit } from './http/git.js';
import type { Reply } from './http/reply.js';
import { asGrpcResponse, isGrpcCall } from './http2/grpc.js';
import { sendUpstream } from './http2/send.js';
import { inject, type Outgoing } from './http/inject.js';
import { Refusal } from './refusal.js';
import { endOfTurn } from './connection/turn.js';
import type { Activity, Target } from './types.js';
import { appeal, explainRejection } from './policy/unbound.js';
import { upgrade } from './http/websocket.js';
import { pathOf } from './policy/paths.js';

interface Exchange {
  request: IncomingMessage;
  response: Reply;
  origin: Origin;
  /** The client's connection, if the request is a WebSocket handshake. */
  upgrading?: Duplex;
  /** The answer to a request that HTTP/2 carried, but that HTTP/1.1's parser would not have taken. */
  malformed?: Refusal;
}

/** One request, from its head to its line in the log. */
export async function exchange(broker: Broker, parts: Exchange): Promise<void> {
  const { request, response } = parts;
  const { activity, finish } = broker.begin(request.method ?? '');
  const used = new KeysUsed(activity);
  response.once('close', finish);
  try {
    await carry(broker, parts, activity, used);
  } catch (error) {
    if (response.destroyed) return;
    const refusal = Refusal.from(error, activity.host ? activity : undefined);
    noteRefusal(activity, refusal);
    const command =
      refusal.status === 403 && refusal.command
        ? refusal.command
        : (refusal.needsLogin ? broker.options.remedy : broker.options.binder)?.(refusal);
    if (command) activity.command = command;
    if (response.headersSent) return void response.destroy();
    const usual = refusal.toResponse(broker.options.remedy);
    const { status, headers, body } = isGrpcCall(request)
      ? asGrpcResponse(refusal, usual.body)
      : isFromGit(request)
        ? asGitResponse(usual)
        : inAwsForm(request, usual);
    // The phrase is reset, since a refused head of the upstream's may have set it.
    response.statusMessage = '';
    response.writeHead(status, headers).end(body);
  }
}

async function carry(
  broker: Broker,
  { request, response, origin, upgrading, malformed }: Exchange,
  activity: Activity,
  used: Set<string>,
): Promise<void> {
  if (malformed) throw malformed;
  if (origin.kind === 'proxy') checkToken(request, broker.options.token);
  const admitted = admit(request, origin);
  const { target } = admitted;
  const path = pathOf(admitted.url);
  const rules = broker.rules();
  if (target.host === INTERNAL_HOST) return describe(rules, response);
  Object.assign(activity, { host: target.host, port: target.port, path });
  refuseUnsignable(broker, request, target);

  let grant: Grant;
  try {
    grant = rules.decide(target, activity.method, path);
  } catch (refusal) {
    const decideAgain = () => broker.rules().decide(target, activity.method, path);
    // So it stands in the log, should the client give up meanwhile.
    noteRefusal(activity, Refusal.from(refusal));
    grant = await appeal(broker, request, refusal, decideAgain);
    Object.assign(activity, { decision: 'forwarded', status: null });
    if (response.destroyed) return;
  }
  activity.service = grant.service?.name ?? null;
  activity.reason = grant.withheld;
  refuseDenied(grant.deny, request, admitted);
  const fetching = fetchSecrets(broker.rules().policy, () => keysIn(grant), target);
  if (fetching) {
    await fetching;
    if (response.destroyed) return;
    // The new values are in new rules, and the user may have changed others meanwhile.
    grant = broker.rules().decide(target, activity.method, path);
    refuseDenied(grant.deny, request, admitted);
  }
  const outgoing = inject(request, admitted, grant, used);
  if (outgoing.keptToken && used.size === 0) activity.reason = 'withheld_other_token';
  const service: AuthorisedService | undefined = grant.service;
  if (service) broker.budgets.spend(service, target);
  const body = upgrading
    ? undefined
    : await prepareBody(request, response, outgoing, service, used);
  const scrubber = () => broker.memory.widen(grant.scrubber);
  const isStillGranted = (now: Rules) => grantsAlike(now, grant, target, activity.method, path);
  const send = async (head: Outgoing, content: Readable | undefined) => {
    if (upgrading) {
      const opened = (upstream: Duplex) => broker.watch(upgrading, upstream, isStillGranted);
      const context = { pool: broker.pool, activity, used, opened };
      return upgrade(upgrading, response, head, { ...grant, scrubber: scrubber() }, context);
    }
    await endOfTurn();
    const answering = sendUpstream(broker, { request, response, outgoing: head, body: content });
    // Like a WebSocket, a call that streams could use the credential for as long as it liked.
    if (!request.complete && isGrpcCall(request)) broker.watch(request, response, isStillGranted);
    content?.on('data', (chunk: Buffer) => (activity.bytesSent += chunk.length));
    const answered = await answering;
    await endOfTurn();
    return answered;
  };
  const call =
    service?.authorise && new OpenCall(broker, service, { request, response }, outgoing, body);
  const answer = await (call
    ? sendAuthorised(call, service, { response, activity, used, send })
    : send(outgoing, body));
  if (!answer) return;
  activity.status = answer.statusCode ?? null;
  explainRejection(broker, call ?? outgoing, answer, activity);
  deliver(
    answer,
    response,
    { target, scrubber: scrubber(), fetchesFile: call?.fetchesFile },
    activity,
  );
}

function describe({ policy }: Rules, response: Reply): void {
  const body = `${JSON.stringify(policy.summary, null, 2)}\n`;
  const headers = { 'Content-Type': 'application/json', 'Content-Length': Buffer.byteLength(body) };
  response.writeHead(200, headers).end(body);
}

function grantsAlike(
  rules: Rules,
  before: Grant,
  target: Target,
  method: string,
  path: string,
): boolean {
  // A refresh token's rotation changes the secrets, but not whose login it is.
  const lasting = (service: AuthorisedService | undefined) =>
    service?.minting ? { ...service, secrets: [] } : service;
  const essence = ({ service, bindings, deny, guarded }: Grant) =>
    JSON.stringify([lasting(service), bindings, deny, guarded]);
  try {
    return essence(rules.decide(target, method, path)) === essence(before);
  } catch {
    return false;
  }
}

/** Keeps the log's line true as keys are used, which for a body or a WebSocket is at any time. */
class KeysUsed extends Set<string> {
  constructor(private readonly activity: Activity) {
    super();
  }

  override add(key: string): this {
    if (this.has(key)) return this;
    this.activity.keys.push(key);
    if (this.activity.decision === 'forwarded') this.activity.decision = 'injected';
    return super.add(key);
  }
}
