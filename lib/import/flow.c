/* Which commands of a script run: blocks, lists and jumps. A write and other plain actions are taken to
 * succeed, and any other command may go either way. */
#include "import/shell.h"

static enum reach greater(enum reach a, enum reach b)
{
    return a > b ? a : b;
}

static enum status inverse(enum status status)
{
    if (status == STATUS_UNKNOWN)
        return status;
    return status == STATUS_SUCCESS ? STATUS_FAILURE : STATUS_SUCCESS;
}

static enum status either(enum status a, enum status b)
{
    if (a == STATUS_FAILURE || b == STATUS_SUCCESS)
        return b;
    return a;
}

/* Of what runs if a command has succeeded. */
static enum reach reach_after(enum status status)
{
    if (status == STATUS_UNKNOWN)
        return REACH_MAYBE;
    return status == STATUS_SUCCESS ? REACH_ALWAYS : REACH_ON_ERROR;
}

struct block *flow_block(struct script *script)
{
    return &script->blocks[script->depth];
}

enum reach flow_reach(const struct script *script)
{
    enum reach reach = REACH_ALWAYS;

    for (size_t i = 0; i <= script->depth; i++) {
        const struct block *block = &script->blocks[i];

        reach = greater(reach, greater(block->rest, block->branch));
        if (block->list.joint == TOKEN_AND)
            reach = greater(reach, reach_after(block->list.status));
        else if (block->list.joint == TOKEN_OR)
            reach = greater(reach, reach_after(inverse(block->list.status)));
    }
    return reach;
}

/* The line of a jump that the present command depends on, or 0. */
static size_t find_jump_line(const struct script *script)
{
    const enum reach reach = flow_reach(script);

    for (size_t i = 0; i <= script->depth; i++) {
        const struct block *block = &script->blocks[i];

        if (block->jump_line > 0 && greater(block->rest, block->branch) == reach)
            return block->jump_line;
    }
    return 0;
}

/* The outermost block that is not followed, or NULL. */
static const struct block *find_doubt(const struct script *script)
{
    for (size_t i = 0; i <= script->depth; i++)
        if (script->blocks[i].doubt)
            return &script->blocks[i];
    return NULL;
}

void flow_explain(const struct script *script, const char *tool)
{
    struct capture *capture = script->capture;
    const enum reach reach = flow_reach(script);
    const size_t jump_line = find_jump_line(script);
    const struct block *block = find_doubt(script);

    /* A loop over no words leaves nothing out. */
    if (reach == REACH_NEVER && jump_line == 0)
        return;
    if (reach == REACH_NEVER)
        capture_unfollowed(capture, "the script %s at line %zu, before this %s",
                           script->blocks[0].rest == REACH_NEVER ? "exits" : "leaves this block", jump_line,
                           tool);
    else if (reach == REACH_ON_ERROR)
        capture_unfollowed(
            capture,
            "whether this %s runs depends on a command's status, and it does not run if every write succeeds",
            tool);
    else if (block)
        capture_unfollowed(capture, "whether this %s runs is not known, because the %s at line %zu %s", tool,
                           block->kind == BLOCK_LOOP ? "loop" : "function called", block->line, block->doubt);
    else if (jump_line > 0)
        capture_unfollowed(capture, "whether this %s runs depends on a condition, since line %zu may skip it",
                           tool, jump_line);
    else
        capture_unfollowed(capture, "whether this %s runs depends on a condition", tool);
}

size_t flow_call_depth(const struct script *script)
{
    size_t depth = script->depth;

    while (depth > 0 && script->blocks[depth].kind != BLOCK_CALL)
        depth--;
    return depth;
}

void flow_assign(struct script *script, const char *name, size_t length, const char *value)
{
    const enum reach reach = flow_reach(script);

    if (reach != REACH_NEVER)
        variables_set(&script->variables, name, length, reach == REACH_ALWAYS ? value : NULL);
    if (script->variables.count == VARIABLES_MAX && script->variables.untracked)
        capture_note_limit(script->capture, "256 variables");
}

static void start_list(struct script *script)
{
    struct list *list = &flow_block(script)->list;

    *list = (struct list){.joint = TOKEN_END,
                          .status = list->status,
                          .clock = script->variables.clock,
                          .command_clock = script->variables.clock,
                          .entry_count = script->capture->entry_count};
}

void flow_operator(struct script *script, enum token_kind kind)
{
    struct list *list = &flow_block(script)->list;

    if (kind == TOKEN_AND || kind == TOKEN_OR)
        list->joint = kind;
    if (kind == TOKEN_AND || kind == TOKEN_OR || kind == TOKEN_PIPE) {
        list->unfinished = true;
        return;
    }
    if (kind == TOKEN_BACKGROUND) {
        variables_forget_since(&script->variables, list->clock);
        if (script->capture->entry_count > list->entry_count)
            capture_warning(script->capture, "this runs in the background, but its writes are taken to "
                                             "come before those that follow");
    }
    if (!list->unfinished)
        start_list(script);
}

void flow_finish_command(struct script *script, enum status status)
{
    struct list *list = &flow_block(script)->list;
    const bool feeds = script_peek(script, 0)->kind == TOKEN_PIPE;

    list->unfinished = false;
    if (list->piped || feeds) {
        /* Shells differ in which parts of a pipeline are subshells. */
        variables_forget_since(&script->variables, list->command_clock);
        list->pipe_may_fail = list->pipe_may_fail || status != STATUS_SUCCESS;
        status = list->pipe_may_fail ? STATUS_UNKNOWN : STATUS_SUCCESS;
    }
    list->piped = feeds;
    list->command_clock = script->variables.clock;
    if (feeds)
        return;
    if (list->negated)
        status = inverse(status);
    if (list->joint == TOKEN_AND)
        status = inverse(either(inverse(list->status), inverse(status)));
    else if (list->joint == TOKEN_OR)
        status = either(list->status, status);
    list->status = status;
    list->negated = list->pipe_may_fail = false;
}

struct block *flow_enter(struct script *script, enum block_kind kind)
{
    if (script->depth + 1 == MAX_DEPTH) {
        script_give_up(script, MAX_DEPTH - 1, "levels of blocks and calls, so it nests too deeply");
        return NULL;
    }
    const enum status before = flow_block(script)->list.status;
    struct block *block = &script->blocks[++script->depth];

    *block = (struct block){.kind = kind,
                            .line = script->tokens.list[script->at - 1].line,
                            .list.status = before,
                            .taken = STATUS_FAILURE,
                            .outer_arguments = script->variables.arguments,
                            .outer_subshell = script->variables.subshell};
    if (kind == BLOCK_SUBSHELL)
        script->variables.subshell = script->depth;
    start_list(script);
    return block;
}

static void end_branch(struct block *block)
{
    if (block->in_body && block->branch == REACH_ALWAYS)
        block->result = block->list.status;
    else if (block->in_body && block->branch == REACH_MAYBE && block->list.status != STATUS_SUCCESS)
        block->result = STATUS_UNKNOWN;
}

void flow_then(struct script *script)
{
    struct block *block = flow_block(script);

    if (block->kind != BLOCK_IF)
        return;
    block->branch = greater(block->branch, reach_after(block->list.status));
    block->taken = either(block->taken, block->list.status);
    block->in_body = true;
    start_list(script);
}

void flow_else(struct script *script, bool has_condition)
{
    struct block *block = flow_block(script);

    if (block->kind != BLOCK_IF)
        return;
    end_branch(block);
    block->branch = reach_after(inverse(block->taken));
    block->in_body = !has_condition;
}

static bool start_next_turn(struct script *script, struct block *loop)
{
    loop->branch = REACH_ALWAYS;
    start_list(script);

    const enum reach reach = flow_reach(script);
    if (loop->last_turn || ++loop->turn >= loop->words.count || reach > REACH_MAYBE)
        return false;
    loop->last_turn = reach == REACH_MAYBE;
    flow_assign(script, loop->name->text, loop->name->length, loop->words.word[loop->turn]);
    script->at = loop->resume;
    return true;
}

static void leave(struct script *script)
{
    struct block *block = flow_block(script);
    enum status status = block->list.status;

    if (block->kind == BLOCK_IF)
        end_branch(block);
    if (block->kind == BLOCK_IF || block->rest == REACH_NEVER)
        status = block->result;
    else if (block->rest == REACH_MAYBE || block->jump_line > 0)
        status = STATUS_UNKNOWN;
    if (block->kind == BLOCK_CALL || block->kind == BLOCK_SUBSHELL) {
        variables_end_scope(&script->variables, script->depth);
        script->variables.arguments = block->outer_arguments;
        script->variables.subshell = block->outer_subshell;
    }
    if (block->kind == BLOCK_CALL)
        script->at = block->resume;
    script->depth--;
    flow_finish_command(script, status);
}

void flow_close(struct script *script, enum block_kind kind)
{
    const size_t call = flow_call_depth(script);
    size_t depth = script->depth;

    /* Prose may open blocks that never end, and end some that are not open. */
    while (depth > call && script->blocks[depth].kind != kind)
        depth--;
    if (depth == call)
        return;
    while (script->depth > depth)
        leave(script);
    if (kind == BLOCK_LOOP && start_next_turn(script, flow_block(script)))
        return;
    leave(script);
    if (flow_block(script)->kind == BLOCK_CALL)
        leave(script);
}

/* Skips what is left of a block, or of its turn. */
static void jump(struct script *script, size_t depth, bool turn_only, bool sure, enum status status)
{
    struct block *block = &script->blocks[depth];
    const enum reach reach = flow_reach(script);

    if (reach > REACH_MAYBE)
        return;
    for (size_t i = depth; i <= script->depth; i++)
        sure = sure && !script->blocks[i].list.piped;
    sure = sure && reach == REACH_ALWAYS;
    *(turn_only ? &block->branch : &block->rest) = sure ? REACH_NEVER : REACH_MAYBE;
    block->result = status;
    if (sure || block->jump_line == 0)
        block->jump_line = script->capture->line;
}

void flow_exit(struct script *script, enum status status, bool failing)
{
    const size_t depth = script->variables.subshell;

    /* An error guard: every run that ends well gets past it. */
    if (failing && depth == 0 && flow_reach(script) == REACH_MAYBE) {
        if (script->capture->entry_count > 0)
            script->check_line = script->capture->line;
        return;
    }
    jump(script, depth, false, true, status);
}

void flow_check_test(struct script *script)
{
    struct list *list = &flow_block(script)->list;

    for (size_t i = 0; i <= script->depth; i++) {
        const struct block *block = &script->blocks[i];

        if ((block->kind == BLOCK_IF && !block->in_body) || block->list.negated ||
            (block->kind == BLOCK_LOOP && block->words.count == 0))
            return;
    }
    if (!script->exits_on_error || list->joint != TOKEN_END || script_peek(script, 0)->kind != TOKEN_END)
        return;
    list->joint = TOKEN_OR;
    flow_exit(script, STATUS_FAILURE, true);
    list->joint = TOKEN_END;
}

void flow_return(struct script *script, enum status status)
{
    const size_t call = flow_call_depth(script);
    const size_t depth = call > script->variables.subshell ? call : script->variables.subshell;

    /* Outside a function, it ends only a script that is sourced. */
    jump(script, depth, false, call > 0, status);
}

void flow_leave_loop(struct script *script, size_t levels, bool continues)
{
    const size_t call = flow_call_depth(script);
    size_t target = 0;
    size_t found = 0;

    for (size_t i = script->depth; i > call && i > script->variables.subshell; i--)
        if (script->blocks[i].kind == BLOCK_LOOP && (levels == 0 || found++ < levels))
            target = i;
    if (target > 0)
        jump(script, target, continues && levels > 0, levels > 0, STATUS_SUCCESS);
}
