import java.io.FileReader;
import java.io.Reader;
import java.nio.charset.StandardCharsets;
import jebl.evolution.graphs.Node;
import jebl.evolution.io.NewickImporter;
import jebl.evolution.io.NexusImporter;
import jebl.evolution.io.TreeImporter;
import jebl.evolution.trees.RootedTree;
import jebl.evolution.trees.Tree;

/**
 * Reads files of trees with JEBL, as FigTree does, and prints what it finds, with tabs between the cells.
 *
 * <p>A file has a line with its number of trees. Each node of its last tree then has a line with its number, that of
 * its parent, its length and its name, and a line for each annotation with the name, the class and the value.
 */
public class ReadTrees {
    private static int nodes;

    public static void main(String[] paths) {
        for (String path : paths) {
            try (Reader reader = new FileReader(path, StandardCharsets.UTF_8)) {
                TreeImporter importer =
                        path.endsWith(".nwk") ? new NewickImporter(reader, true) : new NexusImporter(reader);
                int count = 0;
                Tree last = null;
                for (; importer.hasTree(); count++) {
                    last = importer.importNextTree();
                }
                print("file", path, count);
                print((RootedTree) last, ((RootedTree) last).getRootNode(), 0);
            } catch (Exception error) {
                print("error", path, error);
            }
        }
    }

    private static void print(RootedTree tree, Node node, int parent) {
        int number = ++nodes;
        String name = tree.isExternal(node) ? tree.getTaxon(node).getName() : "";
        print("node", number, parent, tree.hasLengths() ? tree.getLength(node) : Double.NaN, name);
        node.getAttributeMap().forEach((key, value) -> {
            Object first = value instanceof Object[] ? ((Object[]) value)[0] : value;
            print("note", key, first.getClass().getSimpleName(), first);
        });
        for (Node child : tree.getChildren(node)) {
            print(tree, child, number);
        }
    }

    private static void print(Object... cells) {
        StringBuilder line = new StringBuilder();
        for (Object cell : cells) {
            line.append(line.length() == 0 ? "" : "\t").append(cell);
        }
        System.out.writeBytes((line + "\n").getBytes(StandardCharsets.UTF_8));
    }
}
