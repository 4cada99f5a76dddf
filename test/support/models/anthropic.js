import { randomUUID } from 'node:crypto';
import { nextTurn, strings } from './parrot.js';

/** This model also takes `CALL<[{"name", "input"}, …]>`, and calls those tools one after another. */
export function messages({ model, messages, tools = [] }) {
  const heard = strings(messages);
  const results = heard.filter((word) => word === 'tool_result').length;
  const listed = JSON.parse(/CALL<(.+?)>/.exec(heard.join('\n'))?.[1] ?? '[]');
  const { say, call = tools.length > 0 && listed[results] } = nextTurn(messages, {
    toolNames: tools.map(({ name }) => name),
    hasResult: results > 0,
  });
  const [block, delta] = call
    ? [
        { type: 'tool_use', id: `toolu_${randomUUID()}`, name: call.name, input: {} },
        { type: 'input_json_delta', partial_json: JSON.stringify(call.input) },
      ]
    : [
        { type: 'text', text: '' },
        { type: 'text_delta', text: say },
      ];
  const usage = { input_tokens: 1, output_tokens: 1 };
  const id = `msg_${randomUUID()}`;
  return [
    {
      type: 'message_start',
      message: { id, type: 'message', role: 'assistant', model, content: [], usage },
    },
    { type: 'content_block_start', index: 0, content_block: block },
    { type: 'content_block_delta', index: 0, delta },
    { type: 'content_block_stop', index: 0 },
    { type: 'message_delta', delta: { stop_reason: call ? 'tool_use' : 'end_turn' }, usage },
    { type: 'message_stop' },
  ];
}
