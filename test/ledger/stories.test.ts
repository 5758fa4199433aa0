import { describe, expect, it } from 'vitest';
import { order, response, result } from '../support/messages.js';
import { playStory } from '../support/stories.js';

describe('a plain order', () => {
  it('is placed, accepted and completed, with no warning', async () => {
    const story = await playStory([order(), response(), result()]);
    expect(story.outcomes).toEqual(['accepted', 'accepted', 'accepted']);
    expect(story.warnings).toEqual([[], [], []]);
    const [task] = story.all('Task');
    expect([task.status, story.follow(task.focus).status]).toEqual(['completed', 'completed']);
    await story.expectReplayAgrees();
  });
});
