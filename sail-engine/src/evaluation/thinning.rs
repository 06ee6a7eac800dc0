//! Puts the edges of a graph in the order in which a search can best tell those that it does not need.

use crate::rows::Rows;
use crate::tables::Numbering;
use petgraph::Direction;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;
use std::cmp::Reverse;

/// From one node to another.
pub(super) type Edge = [u32; 2];

/// Edges that link the same nodes by paths. A strongly connected component keeps at most two for each node.
///
/// They are sorted by their starts, each after those that it leads to. Of a node's edges, the one
/// to the nearest node comes first.
pub(super) fn thinned(edges: &[Edge]) -> Vec<Edge> {
    let ends = Rows::from_cells(edges.as_flattened().to_vec(), 1, 2 * edges.len());
    let numbers = Numbering::new(1).number(&ends);
    let numbers = numbers.as_chunks::<2>().0;
    let graph = DiGraph::<(), ()>::from_edges(numbers.iter().map(|[start, end]| (*start, *end)));
    let components = petgraph::algo::kosaraju_scc(&graph);
    let mut ranks = vec![0; graph.node_count()];
    for (rank, members) in components.iter().enumerate() {
        members.iter().for_each(|member| ranks[member.index()] = rank);
    }
    let rank = |node: u32| ranks[node as usize];
    let mut is_kept = Vec::from_iter(
        numbers.iter().map(|[start, end]| start == end || rank(*start) != rank(*end)),
    );

    // A tree out of one node and a tree into it keep a component connected.
    for direction in [Direction::Outgoing, Direction::Incoming] {
        let mut is_reached = vec![false; graph.node_count()];
        let mut open = Vec::from_iter(components.iter().filter(|it| it.len() > 1).map(|it| it[0]));
        open.iter().for_each(|root| is_reached[root.index()] = true);
        while let Some(node) = open.pop() {
            for edge in graph.edges_directed(node, direction) {
                let other: NodeIndex =
                    if edge.source() == node { edge.target() } else { edge.source() };
                if ranks[other.index()] == ranks[node.index()]
                    && !std::mem::replace(&mut is_reached[other.index()], true)
                {
                    is_kept[edge.id().index()] = true;
                    open.push(other);
                }
            }
        }
    }
    let mut kept = Vec::from_iter((0..edges.len()).filter(|place| is_kept[*place]));
    kept.sort_by_cached_key(|place| {
        let [start, end] = numbers[*place];
        (rank(start), start, Reverse(rank(end)))
    });
    kept.into_iter().map(|place| edges[place]).collect()
}
