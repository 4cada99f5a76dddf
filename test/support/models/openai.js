import { randomUUID } from 'node:crypto';
import { nextTurn } from './parrot.js';

export function responses({ model, input, tools = [], generate }, toolNames) {
  const { call, say } = nextTurn(input, {
    toolNames: toolNames ?? tools.map(({ name }) => name),
    hasResult: input.some(({ type }) => type?.endsWith('_call_output')),
  });
  const response = { id: `resp_${randomUUID()}`, model, created_at: 1 };
  const usage = { input_tokens: 1, output_tokens: 1, total_tokens: 2 };
  // Codex warms a connection up with a request that asks for no output.
  const output = generate === false ? [] : call ? callEvents(call) : textEvents(say);
  return [
    { type: 'response.created', response },
    ...output.map((event) => ({ ...event, output_index: 0 })),
    { type: 'response.completed', response: { ...response, status: 'completed', usage } },
  ];
}

function callEvents({ name, input }) {
  const item = {
    type: 'function_call',
    id: `fc_${randomUUID()}`,
    call_id: `call_${randomUUID()}`,
    name,
    arguments: JSON.stringify(input),
    status: 'completed',
  };
  return [
    { type: 'response.output_item.added', item: { ...item, arguments: '' } },
    { type: 'response.output_item.done', item },
  ];
}

function textEvents(text) {
  const item = { type: 'message', id: `msg_${randomUUID()}`, role: 'assistant', content: [] };
  return [
    { type: 'response.output_item.added', item },
    { type: 'response.output_text.delta', item_id: item.id, content_index: 0, delta: text },
    {
      type: 'response.output_item.done',
      item: { ...item, content: [{ type: 'output_text', text }] },
    },
  ];
}

/** The older API, which OpenRouter and GitHub Copilot speak too. */
export function chatCompletions({ model, messages, tools = [] }) {
  const { call, say } = nextTurn(messages, {
    toolNames: tools.map((tool) => tool.function?.name),
    hasResult: messages.some(({ role }) => role === 'tool'),
  });
  const called = call && {
    index: 0,
    id: `call_${randomUUID()}`,
    type: 'function',
    function: { name: call.name, arguments: JSON.stringify(call.input) },
  };
  const delta = { role: 'assistant', ...(call ? { tool_calls: [called] } : { content: say }) };
  const chunk = { id: randomUUID(), object: 'chat.completion.chunk', created: 1, model };
  return [
    { ...chunk, choices: [{ index: 0, delta, finish_reason: null }] },
    {
      ...chunk,
      choices: [{ index: 0, delta: {}, finish_reason: call ? 'tool_calls' : 'stop' }],
      usage: { prompt_tokens: 1, completion_tokens: 1, total_tokens: 2 },
    },
  ];
}
